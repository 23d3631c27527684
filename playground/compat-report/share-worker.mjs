import { parentPort } from "node:worker_threads";
import { getIn, isWrapper, loadObjectBuffer, scope, toPlain } from "objectheap";
import { queries } from "./queries.mjs";

/** The fast way to read: `getIn` makes no wrappers on its way, and `toPlain` takes a small subtree in one step. */
function read(from, path) {
  const value = getIn(from, path);
  return isWrapper(value) ? toPlain(value) : value;
}

parentPort.on("message", ({ buffer, index }) => {
  // Nothing is copied: `state` is a wrapper, a live view of the main thread's memory that acts as an ordinary object.
  const state = loadObjectBuffer(buffer);

  // Assigning copies the answer into the heap, where the main thread will find it.
  state.answers[index] = queries[index].answer({ data: state.data, read, scope });
  parentPort.postMessage("done");
});
