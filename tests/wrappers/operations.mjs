// For each type: its first value, and its operations as `[weight, action, ...arguments]`.
import fc from "fast-check";
import { isWrapper } from "objectheap";
import { times } from "../support/data.cjs";
import { methodsOf } from "../support/snapshot.cjs";
import {
  callback,
  comparator,
  farIndex,
  index,
  integer,
  key,
  member,
  oneOf,
  Point,
  setLike,
  value,
} from "./arguments.mjs";

/** A call of every method that the engine has. One that `signatures` does not know gets any values. */
function methodCalls(type, signatures, weights = {}) {
  return Object.fromEntries(
    methodsOf(type).map((method) => {
      const [, ...parameters] = signatures.find(([names]) => names.test(String(method))) ?? [null, value, value];
      const call = (subject, ...args) => subject[method](...args);
      return [`.${String(method)}()`, [Object.hasOwn(weights, method) ? weights[method] : 1, call, ...parameters]];
    }),
  );
}

function assign(subject, name, item) {
  // Assigning `__proto__` stores data in a wrapper, which on a built-in takes a definition.
  if (name === "__proto__" && !isWrapper(subject)) define(subject, name, item);
  else subject[name] = item;
}

function define(subject, name, item) {
  return Object.defineProperty(subject, name, { value: item, writable: true, enumerable: true, configurable: true });
}

function forIn(subject) {
  const names = [];
  for (const name in subject) names.push(name);
  return names;
}

/** Uses each instance and error among `items` in ways that need its class. */
function useClasses(items) {
  return Array.from(items, (item) => {
    if (item instanceof Point) return [item.swap(), item.pair];
    return item?.failure && [item.failure instanceof RangeError, `${item.failure}`, item.failure.code];
  });
}

const propertyOperations = (name) => ({
  get: [2, (subject, at) => (at === "__proto__" && !Object.hasOwn(subject, at) ? null : subject[at]), name],
  set: [6, assign, name, value],
  define: [1, define, name, value],
  delete: [3, (subject, at) => delete subject[at], name],
  has: [1, (subject, at) => [at in subject, Object.hasOwn(subject, at)], name],
  descriptor: [1, (subject, at) => Object.getOwnPropertyDescriptor(subject, at), name],
  keys: [1, (subject) => [Reflect.ownKeys(subject), forIn(subject), Object.entries(subject)]],
  spread: [1, (subject) => ({ ...subject })],
  classes: [2, (subject) => useClasses(Object.values(subject))],
  json: [1, (subject) => JSON.stringify(subject)],
});

const bulk = (action) => [
  2,
  (subject, from, size) => times(size ?? 0, (step) => action(subject, (from ?? 0) + step)),
  integer(0, 40),
  integer(0, 150),
];

const collectionOperations = {
  classes: [2, (subject) => useClasses(subject.values())],
  size: [1, (subject) => subject.size],
  spread: [1, (subject) => [...subject]],
  deleteMany: bulk((subject, number) => subject.delete(number)),
};

const arrayOperations = (name, position, newLength) => ({
  ...propertyOperations(name),
  ...methodCalls(
    Array,
    [
      [/^(at|slice|copyWithin)$/, position, position, position],
      [/^(fill|includes|indexOf|lastIndexOf)$/, value, position, position],
      [/^(splice|toSpliced)$/, position, position, value, value],
      [/^with$/, position, value],
      [/^(sort|toSorted)$/, comparator],
      [/^flat$/, oneOf(undefined, 0, 1, 2, -1, "1", NaN)],
      [/^join$/, oneOf(undefined, "", "-", null, 1)],
      [/^toLocaleString$/],
      [/^(every|some|filter|find.*|flatMap|forEach|map|reduce.*)$/, callback, value],
    ],
    { push: 4, unshift: 2, splice: 4, sort: 2, values: 2 },
  ),
  setLength: [2, (subject, length) => (subject.length = length), newLength],
  setNamed: [1, assign, oneOf("name", "01", "1.5"), value],
  pushNumbers: [1, (subject, size) => subject.push(...times(size ?? 0, (step) => (step * 7) % 11)), integer(0, 40)],
  borrow: [1, (subject, method) => Array.prototype[method].call(subject), oneOf("reverse", "shift", "pop", "slice")],
  concatTo: [1, (subject) => [0].concat(subject)],
  iterate: [1, (subject) => [...subject]],
});

const datePart = oneOf(0, 1, -1, 12, 31, 59, 99, 2024, 1.9, 1e12, 8.64e15, 8.64e15 + 1, NaN, "3", null, undefined, 1n);

export const MODELS = {
  object: {
    initial: () => ({ a: 1, b: "two" }),
    operations: {
      ...propertyOperations(key),
      move: [2, (subject, from, to) => Object.hasOwn(subject, from) && assign(subject, to, subject[from]), key, key],
      addMany: bulk((subject, number) => (subject[`key ${number}`] = number)),
      addIndexes: bulk((subject, number) => (subject[(number * 37) % 101] = number)),
      deleteMany: bulk((subject, number) => delete subject[`key ${number}`]),
    },
  },
  array: {
    initial: () => [3, "b", , 1, { a: 1 }, undefined, 2],
    operations: arrayOperations(integer(-1, 14), index, oneOf(0, 1, 3, 9, 20, "2", -1, 1.5, NaN, 2 ** 32)),
  },
  // Just long enough to be sparse, so that the built-in stays quick and operations cross to the dense form and back.
  "sparse array": {
    initial: () => Object.assign([3, "b", , 1], { 9: undefined, 600: { a: 1 }, 1023: "a longer string", 1029: 2 }),
    operations: {
      ...arrayOperations(farIndex, fc.oneof(index, farIndex), oneOf(0, 5, 1000, 1024, 1025, 1030, 1100, 2500)),
      addMany: bulk((subject, number) => (subject[number * 7] = number)),
      deleteMany: bulk((subject, number) => delete subject[number * 7]),
    },
  },
  map: {
    initial: () =>
      new Map([
        [1, "one"],
        ["a", { a: 1 }],
        [2, 2],
      ]),
    operations: {
      ...collectionOperations,
      ...methodCalls(
        Map,
        [
          [/^forEach$/, callback, value],
          [/^getOrInsertComputed$/, oneOf(0, -0, 1, 7, NaN, "added", "b"), callback],
          [/^(get|set|has|delete|getOrInsert)$/, member, value],
        ],
        { set: 8, delete: 4, get: 2 },
      ),
      addMany: bulk((subject, number) => subject.set(number, number).size),
      copy: [1, (subject) => new Map(subject)],
    },
  },
  set: {
    initial: () => new Set([1, "a", 2]),
    operations: {
      ...collectionOperations,
      ...methodCalls(
        Set,
        [
          [/^forEach$/, callback, value],
          [/^(add|has|delete)$/, member],
          [/^(union|intersection|.*ifference|is.*)$/, setLike],
        ],
        { add: 8, delete: 4, has: 2 },
      ),
      addMany: bulk((subject, number) => subject.add(number).size),
      copy: [1, (subject) => new Set(subject)],
    },
  },
  date: {
    initial: () => new Date(1e12),
    operations: {
      ...methodCalls(
        Date,
        [
          [/^set/, datePart, datePart, datePart, datePart],
          [/toPrimitive/, oneOf("number", "string", "default", "other")],
          [/^(get|to|valueOf)/],
        ],
        { setTime: 6 },
      ),
      convert: [2, (subject) => [+subject, `${subject}`, subject + 1, subject > 0, JSON.stringify(subject)]],
    },
  },
};
