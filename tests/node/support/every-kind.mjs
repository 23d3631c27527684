// The fixtures hold these values, so they can never change. A new kind of value needs new fixtures beside the old.
import assert from "node:assert/strict";

const VIEWS = [
  ...[Uint8Array, Int8Array, Uint8ClampedArray, Uint16Array, Int16Array, Uint32Array, Int32Array],
  ...[Float32Array, Float64Array],
];

function withStack(error) {
  error.stack = `${error.name}: ${error.message}\n    at somewhere`;
  return error;
}

export function everyKind() {
  const shared = { note: "reached by several paths" };
  const value = {
    constants: [undefined, null, true, false],
    numbers: [0, -0, 1, -1.5, NaN, Infinity, -Infinity, 2 ** 53, Number.MIN_VALUE],
    strings: ["", "short", "seven c", "Latin-1 with é", "二", "😀 and a lone \ud800", "long ".repeat(70)],
    bigints: [0n, -1n, 2n ** 200n],
    holes: [1, , 3],
    longArray: Array.from({ length: 20 }, (_, index) => index),
    empties: [{}, [], new Map(), new Set()],
    oddKeys: JSON.parse('{ "b": 1, "7": 2, "__proto__": 3, "": 4, "a key that is long": 5 }'),
    wide: Object.fromEntries(Array.from({ length: 130 }, (_, index) => [`key ${index}`, index])),
    map: new Map([
      ["text", 1],
      ["a longer text", 2],
      [3, shared],
      [shared, 4],
      [5n, 5],
      [null, 6],
      [NaN, 7],
    ]),
    set: new Set(["a", shared, 2n ** 80n]),
    date: new Date(1e12),
    views: VIEWS.map((View) => View.of(1, 2, 3)),
    bigViews: [BigInt64Array.of(-1n), BigUint64Array.of(2n ** 63n)],
    dataView: new DataView(Uint8Array.of(1, 2, 3).buffer),
    buffer: Buffer.from("bytes"),
    arrayBuffer: Uint8Array.of(4, 5, 6, 7, 8).buffer,
    regexp: /a long (pattern)+/giu,
    error: withStack(new RangeError("it went wrong", { cause: withStack(new Error("the cause")) })),
    shared,
  };
  value.self = value;
  return value;
}

/** Checks an ordinary copy of `everyKind()`. */
export function checkEveryKind(copy) {
  const expected = everyKind();
  assert.deepEqual(copy, expected);
  assert.deepEqual(Object.keys(copy.oddKeys), Object.keys(expected.oddKeys));
  assert.deepEqual([...copy.map.values()], [...expected.map.values()]);
  assert.deepEqual([copy.error.stack, copy.error.cause.message], [expected.error.stack, "the cause"]);
  checkLinks(copy);
}

/** Looks up keys of every kind, in a copy or through wrappers. */
export function checkLinks({ self, shared, map, set, wide }) {
  assert.ok(self.self === self && map.get(3) === shared && set.has(shared) && set.has(2n ** 80n));
  assert.deepEqual(
    ["text", "a longer text", shared, 5n, null, NaN].map((key) => map.get(key)),
    [1, 2, 4, 5, 6, 7],
  );
  assert.equal(wide["key 129"], 129);
}
