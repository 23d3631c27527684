// Random changes to a graph of every kind of value, with snapshots held to `toPlain` after each few.
import assert from "node:assert/strict";
import * as library from "objectheap";
import { Box, registerAll, Vector } from "../support/classes.cjs";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

const { collect, createObjectBuffer, scope, toPlain, transaction, verify, watch } = library;
registerAll(library);

const KEYS = ["a", "b", "c", "__proto__", "7", "2", "a longer key"];
const isObject = (value) => typeof value === "object" && value !== null;
const isLeaf = (value) =>
  [Date, RegExp, ArrayBuffer].some((type) => value instanceof type) || ArrayBuffer.isView(value);

function partsOf(value) {
  if (value instanceof Map) return [...value].flat();
  if (value instanceof Set) return [...value];
  if (value instanceof Error) return [value.message, value.cause];
  return value instanceof Box || isLeaf(value) ? [] : Object.values(value);
}

/** Text that is the same for two values only if their contents, their order and the parts that they share all are. */
function print(start) {
  const seen = new Map();
  function text(value) {
    if (!isObject(value)) return `${typeof value} ${Object.is(value, -0) ? "-0" : value}`;
    if (seen.has(value)) return `#${seen.get(value)}`;
    seen.set(value, seen.size);
    const { name } = Object.getPrototypeOf(value).constructor;
    if (value instanceof Box) return `Box(${text(value.content)})`;
    if (value instanceof ArrayBuffer) return `${name}(${new Uint8Array(value)})`;
    if (isLeaf(value)) return `${name}(${value instanceof Date ? value.getTime() : value})`;
    return `${name} ${Array.isArray(value) ? value.length : ""} [${Object.keys(value)}](${partsOf(value).map(text)})`;
  }
  return text(start);
}

function objectsIn(start) {
  const objects = new Set([start]);
  for (const object of objects) for (const part of partsOf(object)) if (isObject(part)) objects.add(part);
  return [...objects];
}

/** The objects that have an id which no other has. */
function byId(start) {
  const found = new Map();
  for (const object of objectsIn(start)) if (object.id) found.set(object.id, found.has(object.id) ? undefined : object);
  return found;
}

const define = (target, key, value) =>
  Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });

const errorOf = (cause) => Object.assign(new Error("failed", { cause }), { stack: "none" });

class Changes {
  lastId = 0;
  /** Whether a value was replaced by a copy, after which only its place tells which old part it is. */
  hasCopied = false;

  constructor(random, state, hasSharing) {
    Object.assign(this, { random, state, hasSharing });
  }

  newValue(depth) {
    const { below, pick } = this.random;
    const some = () => times(below(5), () => this.newValue(depth - 1));
    const record = () => some().reduce((made, part) => define(made, pick(KEYS), part), { id: ++this.lastId });
    const leaves = [
      () => pick([0, -0, NaN, 1, 0.5, "a", "", null, undefined, true, 5n, -(2n ** 70n)]),
      // Strings of one length take each other's addresses.
      () => `text ${pick(["of one", "of two", "σε δύο"])}${"!".repeat(below(4))}`,
      () => `a string ${below(10)}`,
      () => new Date(below(2)),
      () => pick([Uint8Array, Int8Array, Float64Array]).of(below(2)),
      () => pick([/a/, /a/g, Uint8Array.of(below(2)).buffer]),
    ];
    const containers = [
      ...[some, some, record, record, record],
      () => new Map(some().map((part, index) => [pick([index, `the key ${index}`, { index }]), part])),
      () => new Set(some()),
      () => Object.assign(new Vector(), { id: ++this.lastId, x: this.newValue(depth - 1) }),
      () =>
        pick([
          () => new Box(this.newValue(depth - 1)),
          () => errorOf(this.newValue(depth - 1)),
          () => Object.assign(some(), pick([{ 9: 1 }, { name: some() }, { 5000: record() }])),
          () => Object.fromEntries(times(130, (index) => [(index * 7) % 131, index < 3 ? record() : index])),
        ])(),
    ];
    return pick(depth > 0 ? [...containers, ...containers, ...leaves] : leaves)();
  }

  anyContainer() {
    const { below, pick } = this.random;
    let container = this.state;
    for (let steps = below(6); steps > 0; steps--) {
      const inner = partsOf(container).filter(
        (part) => isObject(part) && !isLeaf(part) && !(part instanceof Box || part instanceof Error),
      );
      if (inner.length > 0) container = pick(inner);
    }
    return container;
  }

  put(container, value) {
    const { below, pick } = this.random;
    if (container instanceof Map) container.set(pick([below(4), "the key 1"]), value);
    else if (container instanceof Set) container.add(value);
    else if (Array.isArray(container)) container.splice(below(Math.min(container.length, 9) + 1), below(2), value);
    else define(container, pick(KEYS), value);
  }

  take(container) {
    const { below, pick } = this.random;
    if (Array.isArray(container)) return container.splice(below(4), 1)[0];
    const isCollection = container instanceof Map || container instanceof Set;
    const key = pick(isCollection ? [...container.keys()] : KEYS);
    const value =
      container instanceof Map
        ? container.get(key)
        : isCollection
          ? key
          : Object.getOwnPropertyDescriptor(container, key)?.value;
    if (isCollection) container.delete(key);
    else delete container[key];
    return value;
  }

  makeOne() {
    const { below, pick } = this.random;
    const container = this.anyContainer();
    const add = () => this.put(container, this.newValue(below(4)));
    const changes = [
      ...[add, add, add],
      () => this.take(container),
      () => {
        const value = this.take(container);
        this.put(this.anyContainer(), value);
      },
      () => Array.isArray(container) && container.length < 99 && container.reverse(),
      () => partsOf(container).forEach((part) => part instanceof Date && part.setTime(below(2))),
      () => {
        const key = pick(["a", "b", "c"]);
        this.state[key] = toPlain(this.state[key]);
        this.hasCopied = true;
      },
    ];
    const share = () => this.put(container, pick([(part) => part, (part) => [part], errorOf])(this.anyContainer()));
    pick(this.hasSharing ? [...changes, share] : changes)();
  }
}

class Unregistered {}

/** Each is recorded in another way: from the heap alone, from ordinary values that hold wrappers, and from a copy. */
function selectionsOf(state) {
  const unknown = new Unregistered();
  return [() => state, () => ({ all: new Map(Object.entries(state)), again: [state.a] }), () => [state, unknown]];
}

function checkSnapshot(before, after, expected, isKnownAgain) {
  const printed = print(after);
  assert.equal(printed, print(expected));
  assert.equal(print(before.value), before.printed);
  assert.equal(after === before.value, printed === before.printed);
  for (const object of objectsIn(after)) {
    assert.ok(Object.isFrozen(object) || isLeaf(object) || object instanceof Box || object instanceof Unregistered);
  }
  const old = byId(before.value);
  let kept = 0;
  for (const [id, object] of isKnownAgain ? byId(after) : []) {
    if (object === undefined || old.get(id) === undefined || print(object) !== print(old.get(id))) continue;
    assert.ok(object === old.get(id), `the unchanged object ${id} was copied`);
    kept++;
  }
  return kept;
}

export function checkSnapshots(rounds, seed) {
  const random = seededRandom(seed);
  let kept = 0;
  for (let round = 0; round < rounds; round++) {
    const state = createObjectBuffer({ a: [], b: {}, c: new Map() }, { shared: round % 3 === 0 });
    const changes = new Changes(random, state, round % 2 === 1);
    const watches = selectionsOf(state).map((select) => ({ select, ...watch(state, select) }));
    for (let step = 0; step < 30; step++) {
      const befores = watches.map(({ getSnapshot }) => ({ value: getSnapshot(), printed: print(getSnapshot()) }));
      changes.hasCopied = false;
      // With no wrapper left, each block is freed at once, and the next change can take its address.
      for (let count = 1 + random.below(4); count > 0; count--)
        scope(() => void transaction(state, () => changes.makeOne()));
      if (random.below(8) === 0) collect(state);
      watches.forEach(({ select, getSnapshot }, index) => {
        // A copy has no addresses, so there an object that has moved to another parent is not known again.
        const isKnownAgain =
          index === 0 && !changes.hasCopied && !/Box|Error/.test(befores[0].printed + print(getSnapshot()));
        kept += checkSnapshot(
          befores[index],
          getSnapshot(),
          scope(() => toPlain(select())),
          isKnownAgain,
        );
      });
    }
    verify(state);
    library.closeObjectBuffer(state);
  }
  assert.ok(kept > rounds);
  return `${kept} unchanged objects were kept`;
}

/** snapshots of a changing graph equal toPlain, while blocks are freed and their addresses used again */
export function model() {
  checkSnapshots(16, 1);
}
