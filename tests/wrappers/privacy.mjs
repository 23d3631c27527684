// No holder, heap or symbol of the library's own may reach other code.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { createObjectBuffer, disposeWrapperObject, isWrapper, registerClass, scope, toPlain } from "objectheap";

const sample = () => ({
  users: [{ id: 1, tags: ["a"] }],
  byName: new Map([["ann", { age: 30 }]]),
  seen: new Set([1]),
  since: new Date(5),
});

const PUBLIC_SYMBOLS = Object.getOwnPropertyNames(Symbol).map((name) => Symbol[name]);
// The second is the brand by which `instanceof` knows the errors of another copy of the package.
PUBLIC_SYMBOLS.push(Symbol.for("nodejs.util.inspect.custom"), Symbol.for("objectheap.error"));

function isInternal(value) {
  if (typeof value === "symbol") return !PUBLIC_SYMBOLS.includes(value);
  return typeof value === "object" && value !== null && ["heap", "words"].some((key) => Object.hasOwn(value, key));
}

function thrownBy(run) {
  try {
    run();
  } catch (error) {
    return error;
  }
  assert.fail(`${run} did not throw`);
}

/** Every key that a Proxy of someone else's is asked for, and every value that it passes on, is public. */
export function nothingShowsToProxies() {
  const state = createObjectBuffer(sample());
  const faults = [];
  const check = (key, value) => {
    if (isInternal(key) || isInternal(value)) faults.push(key);
    return value;
  };
  const spy = (target) =>
    new Proxy(target, {
      get: (_, key, receiver) => check(key, Reflect.get(target, key, receiver)),
      has: (_, key) => check(key, key in target),
    });
  for (const wrapper of [state, state.users, state.byName, state.seen, state.since]) {
    assert.deepEqual(Object.getOwnPropertySymbols(wrapper), []);
    for (const key of Object.getOwnPropertySymbols(Object.getPrototypeOf(wrapper))) check(key, wrapper[key]);
    for (const other of [spy(wrapper), Object.create(wrapper), Object.create(spy(wrapper))]) {
      assert.equal(isWrapper(other), false);
      scope(() => [state.users[0], other]);
    }
  }
  state.copies = [spy(state.users), spy(state.users[0]), spy(new (class Point {})())];
  assert.deepEqual(toPlain(state.copies), [sample().users, sample().users[0], {}]);
  assert.throws(() => spy(state.byName).get("ann"), TypeError);
  Object.prototype.isExtensible = function () {
    return faults.push(this);
  };
  Object.isExtensible(state);
  delete Object.prototype.isExtensible;
  assert.deepEqual(faults, []);
}

/** Follows every prototype, property and getter from what wrappers give and throw. Gives the number of objects met. */
export function nothingShowsToReflection() {
  const state = createObjectBuffer({ ...sample(), bytes: new Uint8Array(2), gone: [] }, { maxSize: 1 << 20 });
  const { users, byName, seen, gone } = state;
  disposeWrapperObject(gone);
  const errors = [
    () => gone.length,
    () => users.push({ run() {} }),
    () => byName.set(Symbol.iterator, 1),
    () => seen.add("x".repeat(1 << 21)),
    () => Object.freeze(state),
    () => byName.get.call(users, 1),
  ].map(thrownBy);
  assert(errors.every((error) => error instanceof Error));
  const met = new Set([state, users.push, users.values(), byName.entries(), seen.values(), ...errors]);
  const meet = (value) => {
    assert(!isInternal(value), `${inspect(value, { depth: 0 })} can be reached`);
    if (Object(value) === value && value !== process && value !== globalThis) met.add(value);
  };
  for (const object of met) {
    meet(Object.getPrototypeOf(object));
    for (const key of Reflect.ownKeys(object)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(object, key);
      // Node has symbols of its own on its errors' classes.
      [typeof key === "symbol" && key.description.includes("objectheap") && key, value, get, set].forEach(meet);
    }
  }
  return met.size;
}

/** User code that runs in the middle of a read, and changes the heap under it, sees only its own errors. */
export function nothingShowsInsideReads() {
  class Stamp {}
  const caught = [];
  const meddle = () => {
    try {
      state.users.push({ id: state.users.length });
      state.users.at(-1).id++;
      state.byName.get("ann").age++;
    } catch (error) {
      caught.push(error);
    }
  };
  registerClass("Stamp", Stamp, { encode: () => ({}), decode: () => (meddle(), new Stamp()) });
  const state = createObjectBuffer({ ...sample(), stamps: [new Stamp()] });
  const key = new Proxy({}, { get: meddle });
  assert.deepEqual([state.users.indexOf(key), state.byName.get(key), state.seen.has(key)], [-1, undefined, false]);
  assert.deepEqual([state.stamps[0], ...state.stamps, ...state.stamps.slice()], Array(3).fill(new Stamp()));
  assert(state.users.length > 1);
  assert(caught.every((error) => error instanceof Error));
}
