import assert from "node:assert/strict";
import { collect, createObjectBuffer, memoryStats, sizeOf, toPlain, verify } from "objectheap";

const CHAINS = {
  objects: { link: (next) => ({ next }), follow: (node) => node.next },
  ring: {
    link: (next, index) => (index % 10 ? [next] : new Map([[0, next]])),
    follow: (node) => (node instanceof Map ? node.get(0) : node[0]),
  },
};

export function deepChain(kind, depth) {
  const { link, follow } = CHAINS[kind];
  const last = link(null, 1);
  let head = last;
  for (let index = 1; index < depth; index++) head = link(head, index);
  if (kind === "ring") last[0] = head;

  const root = createObjectBuffer({ head: null });
  const before = memoryStats(root).used;
  root.head = head;
  assert.ok(sizeOf(head) >= memoryStats(root).used - before);
  verify(root);
  assert.equal(collect(root), 0);

  const copy = toPlain(root).head;
  let node = copy;
  for (let index = 0; index < depth; index++) node = follow(node);
  assert.ok(node === (kind === "ring" ? copy : null));

  root.head = null;
  if (kind === "ring") collect(root);
  assert.equal(memoryStats(root).used, before);
  verify(root);
}

/** For a thread whose own memory is limited to a few times the number's size. */
export function hugeBigInt(bits) {
  const digits = 0x0123456789abcdeffedcba98n;
  let number = digits;
  for (let length = 96; 2 * length <= bits; length *= 2) number |= number << BigInt(length);
  number = -(number | (1n << BigInt(bits - 1)));
  const root = createObjectBuffer({ number });
  assert.ok(root.number === number && toPlain(root).number === number);
  verify(root);
}
