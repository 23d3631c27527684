// Puts JSON into the heap, and shows it as a tree whose branches are read only when they are opened.
import { getIn, isWrapper, memoryStats, scope, transactionAsync } from "objectheap";
import { byId, element, figure, size } from "./dom.mjs";

const PAGE = 100;
const LONGEST_TEXT = 500;
/** A text area becomes slow with more than this, so a larger file is stored without being shown there. */
const LONGEST_EDITABLE = 200_000;

const keysOf = (value) => (Array.isArray(value) ? [...value.keys()] : Object.keys(value));

function leaf(label, value) {
  const text = JSON.stringify(value);
  const shown = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  return element("div", "leaf", ...label, element("span", typeof value, typeof value === "number" ? value : shown));
}

/** The node for the value at `path`. The caller has the lock, and the node keeps no wrapper. */
function nodeAt(bank, path, openLevels = 0) {
  const value = getIn(bank, path);
  const label = path.length > 1 ? [element("span", "key", String(path.at(-1))), ": "] : [];
  if (!isWrapper(value)) return leaf(label, value);

  const keys = keysOf(value);
  const count = Array.isArray(value) ? `[${figure(keys.length)}]` : `{${figure(keys.length)}}`;
  const node = element("details", "", element("summary", "", ...label, element("span", "count", count)));
  const more = element("button", "", "more");
  let shown = 0;
  const addPage = () => {
    node.append(...keys.slice(shown, (shown += PAGE)).map((key) => nodeAt(bank, [...path, key], openLevels - 1)), more);
    if (shown >= keys.length) more.remove();
  };
  more.onclick = () => transactionAsync(bank, () => node.isConnected && scope(addPage));
  node.ontoggle = () => shown === 0 && more.onclick();
  if (openLevels > 0 && (path.length === 1 || keys.length <= 10)) {
    addPage();
    node.open = true;
  }
  return node;
}

async function show(bank, text) {
  const report = (problem) => Object.assign(byId("json-error"), { hidden: !problem, textContent: problem });
  try {
    const value = JSON.parse(text);
    // The old document is freed when this commits, and must not be counted against the new one.
    await transactionAsync(bank, () => {
      byId("tree").replaceChildren();
      bank.document = null;
    });
    await transactionAsync(bank, () => {
      const before = memoryStats(bank).used;
      bank.document = value;
      byId("heap-size").textContent = size(memoryStats(bank).used - before);
      byId("tree").replaceChildren(scope(() => nodeAt(bank, ["document"], 2)));
    });
    byId("json-size").textContent = size(new Blob([text]).size);
    report("");
  } catch (error) {
    report(`${error instanceof SyntaxError ? "That is not JSON" : "That could not be stored"}: ${error.message}`);
    byId("tree").replaceChildren();
    byId("json-size").textContent = byId("heap-size").textContent = "…";
  }
}

export function runJsonBox(bank) {
  const [box, section] = [byId("json"), byId("document")];
  // One at a time, so that the last text is the one that stays.
  let queue = show(bank, box.value);
  const enqueue = (text) => (queue = queue.then(() => show(bank, text)));

  box.oninput = () => enqueue(box.value);
  section.ondragover = (event) => {
    event.preventDefault();
    section.classList.add("dropping");
  };
  section.ondragleave = () => section.classList.remove("dropping");
  section.ondrop = async (event) => {
    event.preventDefault();
    section.classList.remove("dropping");
    const [file] = event.dataTransfer.files;
    const text = file ? await file.text() : event.dataTransfer.getData("text");
    const fits = text.length <= LONGEST_EDITABLE;
    box.value = fits ? text : "";
    box.placeholder = fits ? "" : `${file?.name ?? "That"} is too long to edit here.`;
    enqueue(text);
  };
}
