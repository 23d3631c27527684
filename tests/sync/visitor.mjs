// The workers of turnover.mjs. There are very many of them, so they load as little as they can.
import { loadObjectBuffer, transaction } from "objectheap";
import { record } from "../support/data.cjs";
import { advance, blockUntil } from "../support/workers.cjs";

export function meetTheOthers(buffer, id, attached, threads) {
  const root = loadObjectBuffer(buffer);
  const { common, seats } = root;
  advance(attached);
  blockUntil(attached, threads);
  seats[id] = transaction(root, () => common.count++);
}

export function leaveHolding(buffer, bytes) {
  const root = loadObjectBuffer(buffer);
  transaction(root, () => {
    root.slot = { text: `visit ${root.visits++}`.padEnd(bytes, ".") };
    globalThis.neverReleased = root.slot;
    root.slot = null;
  });
}

export function poolTask(buffer) {
  const root = loadObjectBuffer(buffer);
  return transaction(root, () => {
    root.last = record(root.visits);
    return root.visits++;
  });
}
