import assert from "node:assert/strict";
import { format, inspect } from "node:util";
import { createObjectBuffer } from "objectheap";
import { record, times } from "../support/data.cjs";

export function printsAsBuiltIns() {
  const values = [
    record(1),
    [1, , , "a"],
    times(150),
    new Map([[{ a: 1 }, new Set([new Date(0)])]]),
    { a: { b: { c: { d: 1 } } } },
  ];
  for (const value of values) {
    const wrapper = createObjectBuffer(value);
    assert.equal(format(wrapper), format(value));
    assert.equal(inspect(wrapper, { depth: null }), inspect(value, { depth: null }));
  }
  // As the REPL prints.
  assert.match(inspect(createObjectBuffer({ a: [1] }), { showProxy: true }), /,\s+\{ a: \[ 1 \] \}\s+\]$/);
  const ring = createObjectBuffer({ name: "ring" });
  ring.next = ring;
  assert.match(inspect(ring, { depth: null }), /name: 'ring', next: \[Circular/);
}
