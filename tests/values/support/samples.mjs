// A sample of each kind of value, and each kind of place in which a value can stand.
import { registerClass } from "objectheap";
import { times, wideObject } from "../../support/data.cjs";

class Plain {
  constructor(content) {
    this.content = content;
  }
}
/** It is stored through `encode`, so each read makes a new one. */
class Encoded extends Plain {}
registerClass("Plain", Plain);
registerClass("Encoded", Encoded, {
  encode: ({ content }) => ({ content }),
  decode: ({ content }) => new Encoded(content),
});

const text = (n) => `a text that needs a block, number ${n}`;
const withStack = (error) => Object.assign(error, { stack: "the stack" });

/** Each gives a new value, which differs with `n`. A container has a string block inside, so that its edges matter. */
export const SAMPLES = {
  "null or undefined": (n) => (n ? undefined : null),
  boolean: (n) => n > 0,
  integer: (n) => n,
  double: (n) => -n / 3,
  "short string": (n) => `s${n}`,
  string: text,
  "two-byte string": (n) => `${text(n)} 二 \ud800`,
  "small BigInt": (n) => BigInt(n),
  BigInt: (n) => -(2n ** 200n) - BigInt(n),
  object: (n) => ({ a: text(n) }),
  "large object": (n) => ({ ...wideObject(130), a: text(n) }),
  array: (n) => [1, , text(n)],
  "long array": (n) => [...times(70), text(n)],
  "sparse array": (n) => Object.assign([], { 1500: text(n) }),
  Map: (n) => new Map([[text(2), text(n)]]),
  Set: (n) => new Set([text(n)]),
  Date: (n) => new Date(1e12 + n),
  "typed array": (n) => Float64Array.of(0.5, n),
  Buffer: (n) => Buffer.from([1, 2, n]),
  DataView: (n) => new DataView(Uint8Array.of(1, 2, n).buffer),
  ArrayBuffer: (n) => Uint8Array.of(1, 2, n).buffer,
  RegExp: (n) => new RegExp(text(n), "giu"),
  Error: (n) => withStack(Object.assign(new RangeError(text(2), { cause: text(n) }), { code: text(3) })),
  instance: (n) => new Plain(text(n)),
  "encoded instance": (n) => new Encoded(text(n)),
};

/** For each place: how a value is put there, and how it is found again. */
export const PLACES = {
  object: [(value) => ({ value }), (place) => place.value],
  "large object": [(value) => ({ ...wideObject(130), value }), (place) => place.value],
  array: [(value) => [0, value], (place) => place[1]],
  "sparse array": [(value) => Object.assign([], { 1100: value }), (place) => place[1100]],
  "Map's value": [(value) => new Map([["key", value]]), (place) => place.get("key")],
  "Map's key": [(value) => new Map([[value, 1]]), (place) => [...place.keys()][0]],
  Set: [(value) => new Set([value]), (place) => [...place][0]],
  instance: [(value) => new Plain(value), (place) => place.content],
  "encoded instance": [(value) => new Encoded(value), (place) => place.content],
  "Error's cause": [(value) => withStack(new Error("outer", { cause: value })), (place) => place.cause],
  "Error's property": [(value) => withStack(Object.assign(new Error("outer"), { value })), (place) => place.value],
};

/** An object with a key for each place, and there the result of `make(name of the place)`. */
export function inEachPlace(make) {
  return Object.fromEntries(Object.entries(PLACES).map(([name, [put]]) => [name, put(make(name))]));
}
