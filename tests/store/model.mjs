// Random operations on a store and on a plain Map, under a clock that the test moves.
import assert from "node:assert/strict";
import { createStore } from "objectheap/store";
import { seededRandom } from "../support/random.cjs";
import { verifyShards } from "./support/shards.mjs";

let now = 1_800_000_000_000;

/** A cache as one would write it for a single thread. The Map's order is the order of use. */
class Model {
  entries = new Map();
  evicted = [];
  hits = 0;
  misses = 0;

  constructor({ maxEntries = Infinity, ttl = Infinity }) {
    Object.assign(this, { maxEntries, ttl });
  }

  pass(time) {
    now += time;
    for (const [key, { expiresAt }] of this.entries) if (expiresAt <= now) this.entries.delete(key);
  }

  put(key, entry) {
    if (!this.entries.delete(key) && this.entries.size === this.maxEntries) this.evict({ count: 1 });
    this.entries.set(key, { ...entry, usedAt: now });
  }

  touch(key) {
    if (this.has(key)) this.put(key, this.entries.get(key));
    return this.has(key);
  }

  get(key) {
    this[this.touch(key) ? "hits" : "misses"]++;
    return this.peek(key);
  }

  set(key, value, { ttl = this.ttl, staleAfter = Infinity } = {}) {
    this.put(key, { value, expiresAt: now + ttl, staleAt: now + staleAfter });
    return true;
  }

  update(key, change) {
    const value = change(this.peek(key));
    if (this.has(key)) this.put(key, { ...this.entries.get(key), value });
    else this.set(key, value);
    return value;
  }

  increment(key, by) {
    if (this.has(key) && typeof this.peek(key) !== "number") throw new TypeError();
    return this.update(key, (old = 0) => old + by);
  }

  swap(key, value, options) {
    const old = this.peek(key);
    this.set(key, value, options);
    return old;
  }

  compareAndSet(key, expected, value, options) {
    try {
      assert.deepEqual(this.peek(key), expected);
    } catch {
      return false;
    }
    return this.set(key, value, options);
  }

  expire(key, ttl) {
    if (this.has(key)) this.entries.get(key).expiresAt = now + ttl;
    return this.has(key);
  }

  describe(key) {
    const finite = (time) => (time === Infinity ? undefined : time);
    const entry = this.entries.get(key);
    return entry && { expiresAt: finite(entry.expiresAt), staleAt: finite(entry.staleAt) };
  }

  evict({ count = Infinity, olderThan = 0 }) {
    const old = [...this.entries].filter(([, { usedAt }]) => now - usedAt >= olderThan).slice(0, count);
    for (const [key, { value }] of old) if (this.delete(key)) this.evicted.push([key, value]);
    return new Map(old.map(([key, { value }]) => [key, value]));
  }

  peek = (key) => this.entries.get(key)?.value;
  has = (key) => this.entries.has(key);
  insert = (key, value, options) => !this.has(key) && this.set(key, value, options);
  delete = (key) => this.entries.delete(key);
  clear = () => this.entries.clear();
  keys = (pattern = /(?:)/) => [...this.entries.keys()].filter((key) => pattern.test(key));
  deleteMatching = (pattern) => this.keys(pattern).filter(this.delete).length;
}

function randomOperation({ below, pick }, keyCount, model) {
  const number = below(keyCount);
  const key = (number % 5 === 0 ? "ключ" : "a long kéy".repeat(7).slice(0, number % 70)) + number;
  const text = () => pick(["v", "w", "ω"]).repeat(pick([7, 12, 13, 20, below(90)]));
  const value = () =>
    pick([
      ...[below(5), below(5), text(), text(), undefined, new Map([[1, new Set("ab")]])],
      ...[
        { a: text(), b: pick([1, -0, null, text(), [below(3)], 5n]) },
        { b: 1, a: text() },
        { a: text(), b: text() },
      ],
    ]);
  const options = pick([undefined, undefined, { ttl: 1 + below(400) }, { ttl: Infinity, staleAfter: below(50) }]);
  const next = value();
  if (below(300) === 0) {
    return pick([
      ["evict", { count: below(9) }],
      ["evict", { olderThan: below(300), count: below(40) }],
      ["deleteMatching", new RegExp(`${below(10)}$`)],
      below(8) === 0 ? ["clear"] : ["keys", /a/],
    ]);
  }
  return pick([
    ...[1, 2, 3].map(() => ["set", key, next, options]),
    ...["get", "get", "peek", "has", "touch", "delete", "describe"].map((name) => [name, key]),
    ["insert", key, next, options],
    ["swap", key, next, options],
    ["compareAndSet", key, below(2) ? model.peek(key) : value(), next, options],
    ["update", key, (old) => (typeof old === "string" ? `${old.slice(-99)}!` : next)],
    ["increment", key, below(9) - 4],
    ["expire", key, pick([Infinity, 1 + below(200)])],
  ]);
}

function outcome(target, [name, ...args]) {
  try {
    const result = target[name](...args);
    if (name === "keys") return result.sort();
    return result instanceof Map ? [...result] : result === target || result;
  } catch (error) {
    if (name === "increment") return error.name;
    throw error;
  }
}

/** Returns how many entries were evicted. */
export async function compareWithMap(options, keyCount, seed, steps = 20_000) {
  Date.now = () => now;
  const random = seededRandom(seed);
  const evicted = [];
  const onEvict = (key, value, reason) => reason === "evicted" && evicted.push([key, value]);
  const store = createStore({ ...options, onEvict });
  const model = new Model(options);
  for (let step = 0; step < steps; step++) {
    const operation = randomOperation(random, keyCount, model);
    assert.deepEqual(outcome(store, operation), outcome(model, operation), `step ${step}: ${operation.slice(0, 2)}`);
    if (random.below(30) === 0) {
      // Time passes between tasks.
      await undefined;
      model.pass(random.below(12));
      assert.equal(store.size, model.entries.size, `step ${step}: size`);
      if (random.below(40) === 0) store.sweep();
    }
  }
  assert.deepEqual(evicted, model.evicted);
  assert.deepEqual(store.keys().sort(), model.keys().sort());
  const { hits, misses, evictions } = store.stats();
  assert.deepEqual([hits, misses, evictions], [model.hits, model.misses, model.evicted.length]);
  verifyShards(store);
  return evictions;
}
