// The part of the program that runs on every platform. It uses each subpath but objectheap/node.
import * as core from "objectheap";
import { defineProtocol, openChannel } from "objectheap/channel";
import { parse, parseStream, stringify } from "objectheap/json";
import { createKeyvAdapter } from "objectheap/keyv";
import { createStore, openStore } from "objectheap/store";
import { f32, string, struct, u32 } from "objectheap/struct";

const { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, toPlain, transaction, transactionAsync } = core;

const ROUNDS = 2000;
const Point = struct({ x: f32, label: string(8) });
const protocol = defineProtocol({ count: { data: u32, success: u32 }, double: null, hang: null });

// A minifier renames it.
class Vector {
  constructor(x, y) {
    Object.assign(this, { x, y });
  }

  get length() {
    return Math.hypot(this.x, this.y);
  }
}
core.registerClass("Vector", Vector);

/** The worker's side. `shared` is what `share` posted. */
export function work(port, shared) {
  const state = loadObjectBuffer(shared.buffer);
  const store = openStore(shared.store);
  const stage = new Int32Array(shared.stage);
  const count = (rounds) => {
    for (let round = 0; round < rounds; round++) transaction(state, () => state.hits++);
    state.users.get("ada").tags.add(2n ** 70n);
    state.at = new Vector(3, 4);
    store.set("from", { thread: "worker" });
    Point.array(shared.points).set(1, { x: 1.5, label: "é" });
    return { status: "success", data: rounds };
  };
  const double = () => {
    state.answer = 2 * core.waitFor(state, () => state.jobs.shift());
  };
  const hang = () =>
    transaction(state, () => {
      state.hits = -1;
      Atomics.store(stage, 0, 1);
      Atomics.wait(stage, 0, 1);
    });
  openChannel(protocol, port, { handlers: { count, double, hang } });
}

/** The main thread's side. It returns what it saw, and the heap. */
export async function share(worker) {
  const first = createObjectBuffer({ hits: 0 }).hits;
  const rows = [1, 2, 3].map((id) => ({ id, name: `row ${id}` }));
  const state = createObjectBuffer({ hits: 0, rows, jobs: [], users: new Map([["ada", { tags: new Set() }]]) });
  const store = createStore();
  const points = Point.array(2, { shared: true });
  const stage = new Int32Array(new SharedArrayBuffer(4));
  const buffer = getUnderlyingArrayBuffer(state);
  worker.postMessage({ buffer, store: store.handle, points: points.buffer, stage: stage.buffer });

  const channel = openChannel(protocol, worker);
  const counting = channel.send("count", ROUNDS);
  for (let round = 0; round < ROUNDS; round++) await transactionAsync(state, () => state.hits++);
  const reply = await counting;

  const answer = core.watch(state, () => ({ answer: state.answer }));
  const hearing = new Promise((resolve) => {
    const unsubscribe = answer.subscribe((snapshot) => (unsubscribe(), resolve(snapshot)));
  });
  await channel.send("double");
  await transactionAsync(state, () => state.jobs.push(21));
  const answers = [await core.waitForAsync(state, () => state.answer), await hearing];

  await channel.send("hang");
  while (Atomics.load(stage, 0) === 0) await new Promise((resolve) => setTimeout(resolve, 5));
  channel.close();
  worker.terminate();
  const hits = await transactionAsync(state, () => state.hits);
  core.verify(state);

  const keyv = createKeyvAdapter(store);
  await keyv.set("keyv", "kept");
  const names = [];
  core.scan(state.rows, (row) => void names.push(row.name));
  const refusalOf = (attempt, Class) => {
    try {
      attempt();
    } catch (error) {
      return [error.name, error instanceof Class];
    }
  };
  const readOnly = (run) => transaction(state, run, { readOnly: true });
  const many = () => Array.from({ length: 3000 }, (_, id) => ({ id }));
  const large = core.toLazy(createObjectBuffer({ list: many(), set: new Set(many()) }));
  const seen = {
    first,
    reply,
    hits,
    names,
    answers,
    refusal: refusalOf(() => (state.callback = () => {}), core.UnsupportedValueError),
    readOnly: [readOnly(() => state.hits), refusalOf(() => readOnly(() => state.hits++), core.ReadOnlyError)],
    sorted: toPlain(state.rows.sort((a, b) => b.id - a.id)).map(({ id }) => id),
    lazy: Object.entries(core.toLazy(state).rows[0]),
    found: [large.list.indexOf(large.list[2000]), [...large.set].every((member) => large.set.has(member))],
    tags: [...state.users.get("ada").tags].map(String),
    length: state.at.length,
    stored: [store.get("from"), await keyv.get("keyv")],
    point: Point.decode(Point.encode(points.at(1))),
    json: toPlain(parse('{"list":[1.5,"\\u00e9",null,{"a":true}]}')),
    text: stringify(await parseStream(new Blob(['{ "a": [1e3, "é', '"] }']).stream())),
  };
  return { seen, state };
}
