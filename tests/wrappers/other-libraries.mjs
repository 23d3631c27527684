import assert from "node:assert/strict";
import { Console } from "node:console";
import { createRequire } from "node:module";
import { PassThrough } from "node:stream";
import { createObjectBuffer, registerClass, toLazy, toPlain, verify, watch } from "objectheap";
import { times } from "../support/data.cjs";

const require = createRequire(import.meta.url);

const sample = () => ({
  users: [3, 1, 2].map((id) => ({ id, name: `user ${id}`, tags: ["a"] })),
  byName: new Map([["ann", { age: 30 }]]),
  seen: new Set([1]),
  since: new Date(5),
});

export function vueAsOnPlainData() {
  const { reactive, effect, computed, toRaw, watch: vueWatch } = require("vue");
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
    vueWatch(r, () => log.push("deep"), { flush: "sync" });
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

/** With many users, the list is larger than any piece of a lazy copy. */
const sampleOf = (count) => ({ ...sample(), users: times(count, (id) => ({ id, name: `user ${id}`, tags: ["a"] })) });

export function immerOnCopies(way, count) {
  const { enableMapSet, produce } = require("immer");
  enableMapSet();
  const recipes = [
    (draft) => void (draft.users[1].tags[0] = "b"),
    (draft) => void draft.users.push({ id: -1, tags: [] }),
    (draft) => void (draft.users = draft.users.filter(({ id }) => id % 2)),
    (draft) => void (draft.byName.get("ann").age++, draft.seen.add(2)),
    (draft) => void (draft.note = "the users are left as they are"),
    () => {},
  ];
  const [plain, state] = [sampleOf(count), createObjectBuffer(sampleOf(count))];
  const copy = way === "toLazy" ? toLazy : (wrapper) => watch(wrapper).getSnapshot();
  for (const recipe of recipes) {
    assert.deepEqual(toPlain(produce(copy(state), recipe)), produce(plain, recipe), String(recipe));
  }
  const select = (users) => produce({ users: null }, (draft) => void (draft.users = users));
  assert.deepEqual(toPlain(select(copy(state).users)), select(plain.users));
  assert.deepEqual(toPlain(state), sampleOf(count));
}

/** A ref follows a heap through `watch`, and what is computed from an unchanged part is not computed again. */
export async function vueFollowsAWatch() {
  const { computed, shallowRef } = require("vue");
  const state = createObjectBuffer(sample());
  const { getSnapshot, subscribe } = watch(state);
  const shown = shallowRef(getSnapshot());
  const users = computed(() => shown.value.users);
  let runs = 0;
  const total = computed(() => (runs++, users.value.reduce((sum, { id }) => sum + id, 0)));
  const log = [[total.value, runs]];
  for (const change of [() => state.seen.add(2), () => (state.users[0].id = 10)]) {
    shown.value = await new Promise((resolve) => {
      const end = subscribe((snapshot) => (end(), resolve(snapshot)));
      change();
    });
    log.push([total.value, runs]);
  }
  assert.deepEqual(log, [
    [6, 1],
    [6, 1],
    [13, 2],
  ]);
}

export function othersOnLazyValues(count) {
  const _ = require("lodash");
  const { computed, reactive, ref } = require("vue");
  const uses = [
    (s) => _.cloneDeep(s),
    (s) => _.isEqual(s, sampleOf(count)),
    (s) => _.sumBy(_.orderBy(s.users, "name", "desc").slice(0, 2), "id"),
    (s) => _.merge({}, s).users.length,
    (s) => computed(() => reactive({ s }).s.users.filter(({ tags }) => tags[0] === "a").length).value,
    (s) => ref(s.users).value[1].tags[0],
  ];
  const state = createObjectBuffer(sampleOf(count));
  for (const use of uses) assert.deepEqual(use(toLazy(state)), use(sampleOf(count)), String(use));
}

/** These libraries compare the objects that they read. */
export function comparingOnLazyValues(count) {
  const _ = require("lodash");
  const { enableMapSet, produce } = require("immer");
  const { create } = require("mutative");
  const Ajv = require("ajv");
  enableMapSet();
  const data = () => {
    const { users } = sampleOf(count);
    const entries = () => sampleOf(count).users.map((user) => [`user ${user.id}`, user]);
    return { users, byKey: Object.fromEntries(entries()), byName: new Map(entries()) };
  };
  const last = `user ${count - 1}`;
  const user = {
    type: "object",
    required: ["id"],
    properties: { id: { maximum: count - 2 }, tags: { type: "array" } },
  };
  const schema = {
    properties: { users: { items: user, uniqueItems: count < 500 }, byKey: { additionalProperties: user } },
  };
  const validate = new Ajv({ allErrors: true }).compile(schema);
  const edits = [
    (draft) => void ((draft.byKey["user 1"].name = "first"), draft.byKey[last].tags.push("last")),
    (draft) => void ((draft.byName.get("user 1").name = "first"), draft.byName.get(last).tags.push("last")),
    (draft) => void ((draft.users[1].name = "first"), draft.users.at(-1).tags.push("last")),
  ];
  const uses = [
    ({ users }) =>
      _.difference(
        users,
        users.filter(({ id }) => id > 1),
      ),
    ({ users }) => [new Set([...users, ...users]).size, _.uniq([...users, ...users]).length],
    ({ users }) => [_.includes(users, users.at(-1)), _.without(users, users[0]).length, _.indexOf(users, users[2])],
    ({ byKey }) => _.intersection(Object.values(byKey), _.map(byKey)).length,
    (s) => [validate(s), validate.errors],
    ...edits.flatMap((edit) => [produce, create].map((update) => (s) => toPlain(update(s, edit)))),
    (s) => [produce, create].map((update) => update(s, edits[2]).users[0] === s.users[0]),
  ];
  const state = createObjectBuffer(data());
  uses.forEach((use, index) => assert.deepEqual(use(toLazy(state)), use(data()), `use ${index}`));
  assert.deepEqual(toPlain(state), data());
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

export async function svelteFollowsAWatch() {
  const { derived, get } = await import("svelte/store");
  const state = createObjectBuffer({ done: 0 });
  const progress = watch(state, undefined, { sync: true });
  const store = { subscribe: (run) => (run(progress.getSnapshot()), progress.subscribe(run)) };
  const seen = [];
  const stop = derived(store, ({ done }) => done).subscribe((done) => seen.push(done));
  state.done++;
  stop();
  state.done++;
  assert.deepEqual([seen, get(store)], [[0, 1], { done: 2 }]);
}
