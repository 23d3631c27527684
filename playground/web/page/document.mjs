// Replaces the bank's document with a Blob of JSON, and shows the result or the reason why not.
import {
  closeObjectBuffer,
  createObjectBuffer,
  disposeWrapperObject,
  memoryStats,
  scope,
  transactionAsync,
} from "objectheap";
import { parseStream } from "objectheap/json";
import { byId, showAlert, size } from "./dom.mjs";
import { treeOf } from "./tree.mjs";

/** A document up to this size is measured by a copy, since the tellers' writes would blur the growth of the heap. */
const LONGEST_COPIED = 200_000;

function sizeOfCopy(root) {
  const copy = createObjectBuffer(root, { shared: false, maxSize: 2 ** 26 });
  const { used } = memoryStats(copy);
  closeObjectBuffer(copy);
  return used;
}

/** Parses into the bank's heap. The value is linked to nothing yet, so an error leaves the old document as it was. */
function load(bank, blob, options) {
  return parseStream(blob.stream(), { ...options, into: bank });
}

/** Loads JSON or JSON Lines, whichever the Blob holds. */
async function loadEither(bank, blob, signal) {
  const onProgress = (bytes) => (byId("json-progress").value = bytes / blob.size);
  const loadAs = (lines) => load(bank, blob, { lines, signal, onProgress });
  if (/\.(jsonl|ndjson)$/i.test(blob.name)) return { root: await loadAs(true), isLines: true };
  try {
    return { root: await loadAs(false) };
  } catch (error) {
    if (!error.message.includes("the lines option")) throw error;
    // A number, a string or the like cannot be a root, but can be the only line.
    const root = await loadAs(true);
    return (await transactionAsync(bank, () => root.length)) === 1 ? { root, isInside: true } : { root, isLines: true };
  }
}

function label({ name, isLines, jsonBytes, heapBytes }) {
  byId("json-name").textContent = name ?? "";
  byId("json-kind").textContent = isLines ? "As JSON Lines" : "As JSON";
  byId("json-size").textContent = size(jsonBytes);
  byId("heap-size").textContent = size(heapBytes);
  showAlert("json-error", "");
}

export function clearDocument(bank) {
  return transactionAsync(bank, () => {
    bank.document = null;
    byId("tree").replaceChildren();
    label({ jsonBytes: 0, heapBytes: 0 });
  });
}

/** Gives whether the document was replaced. If not, the last good document and its tree stay. */
export async function showDocument(bank, blob, signal) {
  const { name, size: jsonBytes } = blob;
  const used = () => memoryStats(bank).used;
  if (name) showAlert("json-error", "");
  Object.assign(byId("json-progress"), { hidden: !name, value: 0 });
  try {
    const before = await transactionAsync(bank, used);
    const { root, isLines, isInside } = await loadEither(bank, blob, signal);
    await transactionAsync(bank, () => {
      const heapBytes = jsonBytes > LONGEST_COPIED ? used() - before : sizeOfCopy(root);
      scope(() => void (bank.document = isInside ? root[0] : root));
      disposeWrapperObject(root);
      byId("tree").replaceChildren(treeOf(bank));
      label({ name, isLines, jsonBytes, heapBytes });
    });
    return true;
  } catch (error) {
    const problem = error instanceof SyntaxError ? "is not JSON" : "could not be stored";
    if (!signal.aborted) showAlert("json-error", `${name ?? "That"} ${problem}: ${error.message}`);
    return false;
  } finally {
    byId("json-progress").hidden = true;
  }
}
