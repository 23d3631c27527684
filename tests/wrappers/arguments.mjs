// The arguments of random operations. Each is a plain description, which `realize` turns into a value for one side of a
// comparison, so that the wrapper and the built-in never share an object.
import fc from "fast-check";
import { registerClass } from "objectheap";
import { ODD_KEYS } from "../support/data.cjs";

export class Point {
  constructor(x, y) {
    Object.assign(this, { x, y });
  }

  get pair() {
    return [this.x, this.y];
  }

  swap() {
    [this.x, this.y] = [this.y, this.x];
  }
}
registerClass("Point", Point);

/** Each read of an error gives a new copy, so an object around it stands for it where identity is compared. */
const failure = (Type, code) => ({ failure: Object.assign(new Type("it failed"), { code }) });

const literal = (arbitrary) => arbitrary.map((value) => ({ value }));
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));

export const oneOf = (...values) => literal(fc.constantFrom(...values));
export const integer = (min, max) => literal(fc.integer({ min, max }));

const common = fc.constantFrom(
  0,
  -0,
  1,
  2,
  3,
  NaN,
  "",
  "a",
  "1",
  "a longer string",
  "长",
  null,
  undefined,
  true,
  1n,
  2n ** 70n,
);
const primitive = weighted(
  [6, common],
  [1, fc.integer()],
  [1, fc.double()],
  [1, fc.string({ unit: "binary", maxLength: 12 })],
  [1, fc.bigInt()],
);
const few = (item) => fc.array(item, { maxLength: 3 });
const name = weighted([2, fc.constantFrom("a", "b", "c", "d")], [1, fc.constantFrom(...ODD_KEYS)]);
const { container } = fc.letrec((tie) => ({
  part: fc.oneof({ maxDepth: 2 }, primitive, tie("container")),
  container: fc.oneof(
    few(tie("part")),
    fc.sparseArray(primitive, { maxLength: 4 }),
    few(fc.tuple(name, tie("part"))).map(Object.fromEntries),
    few(fc.tuple(primitive, tie("part"))).map((entries) => new Map(entries)),
    few(primitive).map((members) => new Set(members)),
    fc.date(),
    fc.tuple(primitive, tie("part")).map(([x, y]) => new Point(x, y)),
    fc.tuple(fc.constantFrom(Error, RangeError), primitive).map((parts) => failure(...parts)),
  ),
}));

/** Values that are already in the heap, and so count by identity. */
export const makePool = () => [
  { a: 1 },
  [1, [2]],
  new Map([[1, 2]]),
  new Set([0, 1, "a"]),
  new Date(0),
  new Point(1, 2),
];
const pooled = fc.record({ pooled: fc.nat(5) });
const self = fc.constant({ self: true });

export const key = literal(weighted([4, name], [1, fc.nat(40).map((index) => `key ${index}`)]));
export const value = weighted([14, literal(primitive)], [4, literal(container)], [4, pooled], [1, self]);
export const member = weighted([3, value], [2, integer(0, 40)]);

/** What user code does to the subject in the middle of an operation. */
const meddling = fc.constantFrom("add", "remove", "clear", "throw", "scatter");

export const index = weighted(
  [12, integer(-8, 12)],
  [4, oneOf(undefined, null, NaN, -0, 1.7, -1.7, Infinity, -Infinity, "2", "x", true, 2 ** 32, [1], 1n)],
  [1, fc.record({ number: fc.integer({ min: -3, max: 6 }), meddling })],
);

export const farIndex = weighted([2, integer(0, 10)], [3, integer(1018, 1034)], [1, oneOf(600, 1100, 2000, -1020)]);

const answers = fc.array(fc.constantFrom(true, false, 0, 1, "", undefined, [7, [8]]), { minLength: 1, maxLength: 4 });
export const callback = weighted(
  [8, fc.record({ answers })],
  [8, fc.record({ answers, meddling, atCall: fc.nat(3) })],
  [1, oneOf(undefined, null, 1, {})],
);

// The order of a comparator's calls is the engine's choice, so it meddles only in the first.
export const comparator = weighted(
  [4, fc.record({ direction: fc.constantFrom(1, -1, 0) })],
  [2, fc.record({ direction: fc.constant(1), meddling })],
  [3, oneOf(undefined, undefined, null, 1)],
);

export const setLike = weighted(
  [4, literal(fc.array(common).map((members) => new Set(members)))],
  [2, fc.record({ setLike: fc.uniqueArray(fc.nat(8)) })],
  [2, pooled],
  [1, self],
);

function meddle(subject, how) {
  if (how === "throw") throw new EvalError("thrown by user code");
  if (Array.isArray(subject)) {
    if (how === "add") subject.push("added");
    else if (how === "remove") subject.shift();
    else if (how === "scatter") subject[700] = subject[1040] = "scattered";
    else subject.length = 0;
  } else if (subject instanceof Date) subject.setTime(how === "clear" ? NaN : 86_400_000);
  else if (how === "clear") subject.clear();
  else if (how === "remove") subject.delete(subject.keys().next().value);
  else if (subject instanceof Map) subject.set("added", 1);
  else subject.add("added");
}

/** A total order with many ties, which shows whether a sort is stable. */
function rank(item) {
  return typeof item === "number" && Number.isFinite(item) ? Math.trunc(item) % 5 : (typeof item).length;
}

/** The value that `description` stands for on one side. Callbacks record their calls in `side.calls`. */
export function realize(description, side) {
  const { subject } = side;
  let calls = 0;
  const enter = () => {
    if (description.meddling && calls === (description.atCall ?? 0)) {
      calls++;
      meddle(subject, description.meddling);
    } else calls++;
  };
  if ("value" in description) return rebuild(description.value);
  if ("self" in description) return subject;
  if ("pooled" in description) return side.root.pool[description.pooled];
  if ("setLike" in description) {
    const members = description.setLike;
    return { size: members.length, has: (item) => members.includes(item), keys: () => members.values() };
  }
  if ("number" in description) return { valueOf: () => (enter(), description.number) };
  if ("direction" in description) return (a, b) => (enter(), description.direction * (rank(a) - rank(b)));
  return function (...args) {
    side.calls.push([this, ...args]);
    enter();
    return rebuild(description.answers[calls % description.answers.length]);
  };
}

/** A fresh copy of a tree. Unlike structuredClone, it keeps no shared references, which two assignments would lose. */
function rebuild(part) {
  if (typeof part !== "object" || part === null) return part;
  if (part instanceof Point) return new Point(part.x, rebuild(part.y));
  if (part.failure) return failure(part.failure.constructor, part.failure.code);
  if (part instanceof Date) return new Date(part);
  if (part instanceof Map) return new Map(Array.from(part, rebuild));
  if (part instanceof Set) return new Set(part);
  if (Array.isArray(part)) return part.map(rebuild);
  return Object.fromEntries(Object.entries(part).map(rebuild));
}
