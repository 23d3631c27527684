// Moves entities sixty times a second: in a heap if it is given one, and otherwise in its own array, posting the changes.
import { parentPort, workerData } from "node:worker_threads";
import { loadObjectBuffer, transaction } from "objectheap";
import { list } from "./data.mjs";
import { flatEntity, movers } from "./entities.mjs";

const { buffer, count, changed, frames } = workerData;
const state = buffer && loadObjectBuffer(buffer);
const entities = state ? [...state.entities] : list(count, flatEntity);
const sleeper = new Int32Array(new SharedArrayBuffer(4));

function move(frame) {
  const moved = movers(frame, changed, count).map((id) => entities[id]);
  for (const entity of moved) entity.x += entity.vx;
  return moved;
}

// A frame that is late does not make the next one early.
for (let frame = 1, due = performance.now(); frame <= frames; frame++) {
  Atomics.wait(sleeper, 0, 0, due - performance.now());
  due = Math.max(due, performance.now() - 1) + 1000 / 60;
  if (state) transaction(state, () => (move(frame), (state.frame = frame)));
  else parentPort.postMessage({ frame, moved: move(frame) });
}
