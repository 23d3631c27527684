import assert from "node:assert/strict";
import { createObjectBuffer, freeze, getIn, scan, scope, toPlain } from "objectheap";
import { list } from "./data.mjs";

const SHAPES = 60;
const ROUNDS = 8;
const VALUES = [7, 0.25, "ab", "a longer piece of text", "żółć", true, null, undefined, 5n];

/** Kept, so that the code goes on serving several heaps while it is measured. */
const heaps = [];

function shaped(shape) {
  const fields = list(1 + (shape % 9), (i) => [`field${shape}_${i}`, VALUES[(shape + i) % VALUES.length]]);
  return { ...Object.fromEntries(fields), count: shape, child: { [`inner${shape}`]: shape } };
}

function sample() {
  return {
    objects: list(SHAPES, shaped),
    numbers: list(100, (i) => (i * 37) % 101),
    map: new Map(list(SHAPES, (i) => [i % 2 ? `key ${i}` : i, shaped(i)])),
    set: new Set(VALUES),
    dictionary: Object.fromEntries(list(300, (i) => [`word ${i}`, i])),
    date: new Date(0),
  };
}

function read(root) {
  const seen = [root.date.getTime(), root.numbers.indexOf(36), root.set.has("ab"), root.dictionary["word 9"]];
  for (const object of root.objects) seen.push(Object.values(object.child), Object.entries(object).slice(0, -1));
  for (const key of root.map.keys()) seen.push(root.map.get(key).count);
  return seen;
}

function write(root, round) {
  root.objects.forEach((object, i) => {
    object.count += 0.5;
    object[`field${i}_0`] = VALUES[(i + round) % VALUES.length];
    object.child = { [`inner${i}`]: round };
    root.map.set(`extra ${i}`, shaped(i));
    root.map.delete(`extra ${i}`);
    root.dictionary[`extra ${i}`] = i;
    delete root.dictionary[`extra ${i}`];
    root.numbers.push(root.numbers.shift());
  });
  root.numbers.sort((a, b) => a - b);
}

function readWithoutWrappers(root) {
  scan(root.objects, (object, i) => assert.equal(object.count, getIn(root, ["objects", i, "count"])));
  return toPlain(root);
}

/** Shows the library many shapes and each kind of heap, as a real program does, so that no row enjoys a first use. */
export function warmUp() {
  for (const { shared, frozen } of [{ shared: true }, { shared: false }, { shared: true, frozen: true }]) {
    const plain = sample();
    const root = createObjectBuffer(plain, { shared });
    heaps.push(frozen ? freeze(root) : root);
    for (let round = 0; round < ROUNDS; round++) {
      scope(() => {
        if (!frozen) for (const value of [root, plain]) write(value, round);
        assert.deepEqual(read(root), read(plain));
        assert.deepEqual(readWithoutWrappers(root), plain);
      });
    }
  }
}
