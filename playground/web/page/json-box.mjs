// Puts JSON into the heap, and shows it as a tree whose branches are read only when they are opened.
import { closeObjectBuffer, getIn, isWrapper, memoryStats, scope, transactionAsync } from "objectheap";
import { parseStream } from "objectheap/json";
import { byId, element, figure, size } from "./dom.mjs";

const PAGE = 100;
const LONGEST_TEXT = 500;
/** A text area becomes slow with more than this, so a larger file is stored without being shown there. */
const LONGEST_EDITABLE = 200_000;

const LARGEST_HEAP = 2 ** 30;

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

/** Parses a Blob of JSON or of JSON Lines into a heap of its own. */
async function read(blob) {
  const parseAs = (lines) => parseStream(blob.stream(), { lines, shared: false, maxSize: LARGEST_HEAP });
  if (/\.(jsonl|ndjson)$/i.test(blob.name)) return { root: await parseAs(true), isLines: true };
  try {
    return { root: await parseAs(false) };
  } catch (error) {
    if (!error.message.includes("the lines option")) throw error;
    // One line is a number, a string or the like, which cannot be a root.
    const root = await parseAs(true);
    return root.length === 1 ? { root, isInside: true } : { root, isLines: true };
  }
}

async function show(bank, blob) {
  const report = (problem) => Object.assign(byId("json-error"), { hidden: !problem, textContent: problem });
  let parsed;
  try {
    parsed = await read(blob);
    // The old document is freed when this commits, and must not be counted against the new one.
    await transactionAsync(bank, () => {
      byId("tree").replaceChildren();
      bank.document = null;
    });
    await transactionAsync(bank, () => {
      const before = memoryStats(bank).used;
      bank.document = parsed.isInside ? parsed.root[0] : parsed.root;
      byId("heap-size").textContent = size(memoryStats(bank).used - before);
      byId("tree").replaceChildren(scope(() => nodeAt(bank, ["document"], 2)));
    });
    byId("json-size").textContent = size(blob.size);
    byId("json-kind").textContent = parsed.isLines ? "As JSON Lines" : "As JSON";
    report("");
  } catch (error) {
    report(`${error instanceof SyntaxError ? "That is not JSON" : "That could not be stored"}: ${error.message}`);
    byId("tree").replaceChildren();
    byId("json-size").textContent = byId("heap-size").textContent = "…";
  } finally {
    if (parsed) closeObjectBuffer(parsed.root);
  }
}

async function textOf(blob) {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]]).decode(bytes);
}

export function runJsonBox(bank) {
  const [box, section, picker] = [byId("json"), byId("document"), byId("json-file")];
  // One at a time, so that the last text is the one that stays.
  let queue = show(bank, new Blob([box.value]));
  const enqueue = (blob) => (queue = queue.then(() => show(bank, blob)));

  async function open(blob) {
    const fits = blob.size <= LONGEST_EDITABLE;
    enqueue(blob);
    box.placeholder = fits ? "" : `${blob.name ?? "That"} is too long to edit here.`;
    // A file that cannot be read is reported by `show`.
    box.value = fits ? await textOf(blob).catch(() => "") : "";
  }

  box.oninput = () => enqueue(new Blob([box.value]));
  byId("json-open").onclick = () => picker.click();
  picker.onchange = () => {
    if (picker.files.length > 0) open(picker.files[0]);
    // Otherwise choosing the same file again would do nothing.
    picker.value = "";
  };
  section.ondragover = (event) => {
    event.preventDefault();
    section.classList.add("dropping");
  };
  section.ondragleave = () => section.classList.remove("dropping");
  section.ondrop = (event) => {
    event.preventDefault();
    section.classList.remove("dropping");
    open(event.dataTransfer.files[0] ?? new Blob([event.dataTransfer.getData("text")]));
  };
}
