// Shows the bank's document as a tree, whose branches are read from the heap only when they are opened.
import { getIn, isWrapper, scope, transactionAsync } from "objectheap";
import { element, figure } from "./dom.mjs";

const PAGE = 100;
const LONGEST_TEXT = 500;

const keysOf = (value) => (Array.isArray(value) ? [...value.keys()] : Object.keys(value));

function leaf(label, value) {
  const text = Object.is(value, -0) ? "-0" : typeof value === "number" ? String(value) : JSON.stringify(value);
  const shown = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  return element("div", "leaf", ...label, element("span", typeof value, shown));
}

function focusOn(node) {
  const target = node.querySelector("summary") ?? Object.assign(node, { tabIndex: -1 });
  target.focus();
}

/** The node for the value at `path`. The caller has the lock, and the node keeps no wrapper. */
function nodeAt(bank, path, openLevels) {
  const value = getIn(bank, path);
  const label = path.length > 1 ? [element("span", "key", String(path.at(-1))), ": "] : [];
  if (!isWrapper(value)) return leaf(label, value);

  const keys = keysOf(value);
  const count = Array.isArray(value) ? `[${figure(keys.length)}]` : `{${figure(keys.length)}}`;
  const node = element("details", "", element("summary", "", ...label, element("span", "count", count)));
  const more = element("button", "", "more");
  let shown = 0;
  const addPage = () => {
    const page = keys.slice(shown, (shown += PAGE)).map((key) => nodeAt(bank, [...path, key], openLevels - 1));
    if (!more.parentNode) node.append(more);
    more.before(...page);
    if (shown < keys.length) return;
    // The button goes with the last page, so the first of the new rows takes over its focus.
    if (document.activeElement === more) focusOn(page[0]);
    more.remove();
  };
  more.onclick = () => transactionAsync(bank, () => node.isConnected && scope(addPage));
  node.ontoggle = () => shown === 0 && more.onclick();
  if (openLevels > 0 && (path.length === 1 || keys.length <= 10)) {
    addPage();
    node.open = true;
  }
  return node;
}

/** The tree, with its first two levels open. The caller has the lock. */
export const treeOf = (bank) => scope(() => nodeAt(bank, ["document"], 2));
