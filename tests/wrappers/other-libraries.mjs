import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { Console } from "node:console";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { createObjectBuffer, isWrapper, registerClass, scope, toPlain, verify } from "objectheap";

const require = createRequire(import.meta.url);

const sample = () => ({
  users: [3, 1, 2].map((id) => ({ id, name: `user ${id}`, tags: ["a"] })),
  byName: new Map([["ann", { age: 30 }]]),
  seen: new Set([1]),
  since: new Date(5),
});

export function vueAsOnPlainData() {
  const { reactive, effect, computed, toRaw, watch } = require("vue");
  const changes = [
    (r) => (r.users[0].id = 5),
    (r) => r.users.push({ id: 9, tags: [] }),
    (r) => r.users.at(-1).tags.unshift("new"),
    (r) => r.users.sort((a, b) => a.id - b.id).length,
    (r) => r.users.splice(1, 1, { id: 7, tags: [] })[0].id,
    (r) => r.users.indexOf(r.users[2]) + Number(r.users.includes(toRaw(r.users[1]))),
    (r) => r.users.filter(({ id }) => id > 1).map(({ id }) => id),
    (r) => r.users.find(({ id }) => id === 7).id++,
    (r) => r.users.reverse().shift().id,
    (r) => (r.users.length = 2),
    (r) => (r.first = r.users[0]) === r.first,
    (r) => r.first.id++,
    (r) => delete r.first,
    (r) => r.byName.get("ann").age++,
    (r) => r.byName.set("bob", { age: 1 }).size,
    (r) => r.byName.forEach((person) => person.age++),
    (r) => r.byName.delete("ann"),
    (r) => r.seen.add(2).add(2).has(2),
    (r) => r.seen.add(r.users[0]).has(r.users[0]),
    (r) => r.seen.clear(),
    (r) => void (r.since = new Date(9)),
  ];
  const transcriptOf = (state) => {
    const [r, log] = [reactive(state), []];
    const total = computed(() => r.users.reduce((sum, { id }) => sum + id, 0));
    effect(() => log.push(JSON.stringify([r.users, Object.keys(r), r.since])));
    effect(() => log.push(JSON.stringify([[...r.byName], [...r.seen], r.seen.size])));
    watch(r, () => log.push("deep"), { flush: "sync" });
    for (const change of changes) log.push(change(r), total.value);
    return log;
  };
  const [plain, state] = [sample(), createObjectBuffer(sample())];
  assert.deepEqual(transcriptOf(state), transcriptOf(plain));
  assert.deepEqual(toPlain(state), plain);
  verify(state);
}

export function vueWithAnInstance() {
  const { reactive, computed } = require("vue");
  class Square {
    side = 2;
    get area() {
      return this.side ** 2;
    }
    set area(area) {
      this.side = Math.sqrt(area);
    }
  }
  registerClass("Square", Square);
  const state = createObjectBuffer({ square: new Square() });
  const { square } = reactive(state);
  const side = computed(() => square.side);
  assert.equal(side.value, 2);
  square.area = 25;
  assert.deepEqual([side.value, Object.entries(state.square)], [5, [["side", 5]]]);
}

/** Every key that a Proxy of someone else's is asked for, and every value that it passes on, is public. */
export function nothingInternalShows() {
  const state = createObjectBuffer(sample());
  const publicSymbols = Object.getOwnPropertyNames(Symbol).map((name) => Symbol[name]);
  publicSymbols.push(Symbol.for("nodejs.util.inspect.custom"));
  const faults = [];
  const check = (key, value) => {
    if (typeof key === "symbol" && !publicSymbols.includes(key)) faults.push(key);
    if (typeof value === "object" && value !== null && "heap" in value) faults.push(key);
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

export function immerNamesTheWay() {
  const { produce } = require("immer");
  const state = createObjectBuffer(sample());
  const select = (user) => produce({ user: null }, (draft) => void (draft.user = user));
  assert.throws(
    () => select(state.users[0]),
    ({ message }) => /toPlain\(\).*watch\(\)/.test(message) && !message.includes("freeze()"),
  );
  assert.deepEqual(select(toPlain(state.users[0])), { user: sample().users[0] });
}

export function lodashAsOnPlainData() {
  const _ = require("lodash");
  const uses = [
    (s) => _.cloneDeep(s),
    (s) => _.isEqual(s, sample()),
    (s) => [_.isPlainObject(s), _.isArray(s.users), _.isMap(s.byName), _.isDate(s.since), _.isEmpty(s.seen)],
    (s) => _.map(_.sortBy(s.users, "id"), "name"),
    (s) => _.mapValues(_.groupBy(s.users, "tags[0]"), "length"),
    (s) => _.get(_.set(s, "settings.colours[1].name", "red"), "settings.colours[1].name"),
    (s) => void _.merge(s, { settings: { size: { x: 1 } }, users: [{ tags: ["b", "c"] }] }),
    (s) => _.remove(s.users, { id: 1 }).length,
    (s) => _.unset(s, "users[0].name"),
    (s) => _.uniq([...s.users, ...s.users]).length,
  ];
  const [plain, state] = [sample(), createObjectBuffer(sample())];
  for (const use of uses) assert.deepEqual(use(state), use(plain), String(use));
  assert.deepEqual(toPlain(state), plain);
}

/** It gives what `console.dir` and a failing assertion show of each kind of wrapper. */
export function shownWithoutHooks() {
  const [state, other] = [createObjectBuffer(sample()), createObjectBuffer({ users: [] })];
  const output = new PassThrough();
  const shown = (value) => (new Console(output).dir(value), String(output.read()));
  const failure = (actual, expected) => {
    try {
      return assert.deepEqual(actual, expected);
    } catch ({ message }) {
      return message;
    }
  };
  return {
    advised: [shown(state), shown(state.users), failure(state, { a: 1 }), failure(state.users, other.users)],
    contents: [shown(state.byName), shown(state.seen), shown(state.since)],
  };
}

/** It gives what a program prints once webpack has minified it. */
export async function bundledForProduction() {
  const folder = mkdtempSync(join(tmpdir(), "objectheap-webpack-"));
  try {
    const entry = join(folder, "entry.mjs");
    writeFileSync(
      entry,
      `import { createObjectBuffer, scope } from "objectheap";
       const s = createObjectBuffer({ hits: 0, list: [{ n: 1 }], map: new Map([[1, 2]]) });
       console.log(s.hits, ++s.hits, scope(() => s.list.filter(({ n }) => n))[0].n, s.map.get(1), Object.keys(s).join());`,
    );
    const alias = { objectheap: fileURLToPath(import.meta.resolve("objectheap")) };
    const options = { mode: "production", target: "node", entry, resolve: { alias }, output: { path: folder } };
    assert.deepEqual((await promisify(require("webpack"))(options)).compilation.errors, []);
    return execFileSync(process.execPath, [join(folder, "main.js")], { encoding: "utf8", env: {} });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
