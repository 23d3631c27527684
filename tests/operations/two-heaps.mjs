import assert from "node:assert/strict";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, toPlain, transaction } from "objectheap";
import { advance, blockUntil, createCounter, inWorker } from "../support/workers.cjs";

const WAYS = {
  wrapper: (to, from) => (to.copy = from.own),
  nested: (to, from) => (to.copy = { ...from.own, again: from.own }),
  transaction: (to, from) => transaction(to, () => (to.copy = from.own)),
};

export function copyAcross(toBuffer, fromBuffer, started, way) {
  const [to, from] = [toBuffer, fromBuffer].map((buffer) => loadObjectBuffer(buffer));
  advance(started);
  blockUntil(started, 2);
  for (let round = 0; round < 20_000; round++) WAYS[way](to, from);
}

export async function copyBothWays(firstWay, secondWay) {
  const roots = [1, 2].map((id) => createObjectBuffer({ own: { id }, copy: null }, { lockTimeout: 10_000 }));
  const [first, second] = roots.map(getUnderlyingArrayBuffer);
  const started = createCounter();
  await Promise.all([
    inWorker(import.meta.url, "copyAcross", first, second, started, firstWay),
    inWorker(import.meta.url, "copyAcross", second, first, started, secondWay),
  ]);
  assert.deepEqual(
    roots.map((root) => toPlain(root.copy).id),
    [2, 1],
  );
}
