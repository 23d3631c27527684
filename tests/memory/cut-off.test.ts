// Random kills rarely hit a narrow window. Here the buffer is copied after every single store that an operation makes,
// and each copy, which is what a death at that instant would leave, is handed to a survivor.
import { watchStores } from "./stores";
import * as objectheap from "../../src";
import { parse } from "../../src/json";
import { JOURNAL, JOURNAL_START, LOCK, THREAD_COUNT } from "../../src/memory/header";
import { seatAt } from "../../src/sync/threads";
import { CLEAN } from "../../src/sync/version";
import { holderOf } from "../../src/state/holder-lookup";
import { withAllowance } from "../support/allowance.cjs";
import { copyOf } from "../support/heaps";
import { sampleOf } from "../support/sampling";
import { snapshot } from "../support/snapshot.cjs";

const { closeObjectBuffer, collect, createObjectBuffer, disposeWrapperObject, freeze } = objectheap;
const { getUnderlyingArrayBuffer, loadObjectBuffer, memoryStats, scope, toPlain, transaction, verify } = objectheap;

const numbers = (length: number) => Array.from({ length }, (_, index) => index);
const named = (length: number) => numbers(length).map((index): [string, unknown] => [`a long key ${index}`, index]);
const record = (id: number) => ({ id, name: `somebody called ${id}`, tags: ["x", { id }] });

function startingValue() {
  return {
    count: 1,
    object: { a: record(1), b: "some long text", c: 3 },
    wide: Object.fromEntries(named(32)),
    list: [...numbers(20), record(2)],
    long: numbers(70),
    map: new Map<unknown, unknown>([...named(4), [5n, record(3)]]),
    set: new Set(numbers(33)),
    date: new Date(0),
    spare: null,
    gaps: null,
  };
}

function undone(root, change) {
  const fail = () => {
    change();
    throw new EvalError();
  };
  expect(() => transaction(root, fail)).toThrow(EvalError);
}

function cycle() {
  const ring: any = { text: "inside a cycle", next: { map: new Map() } };
  ring.next.map.set(ring, ring);
  return ring;
}

/** Leaves free blocks of many sizes between live ones, so that allocations come from the lists and the run too. */
function leaveGaps(root) {
  root.gaps = numbers(24).map((index) => (index % 2 ? "k" : "g").repeat(index === 20 ? 400 : 7 + 2 * index));
  for (let index = 0; index < 24; index += 2) root.gaps[index] = 0;
}

/** Fills the heap, so that no table can be replaced. */
function fill(root) {
  for (let size = 4096; size >= 8; size /= 2) {
    expect(() => {
      for (;;) root.spare = { before: root.spare, bytes: new ArrayBuffer(size) };
    }).toThrow(objectheap.OutOfMemoryError);
  }
}

type Step = (root: any) => unknown;
const OPERATIONS: Record<string, Step | [prepare: Step, operation: (root: any, prepared: any) => unknown]> = {
  "a number over a number": (root) => root.count++,
  "a string over an object": (root) => (root.object.a = "a replacement"),
  "copying in": (root) => (root.spare = [record(4), new Map([[1n, /a/]]), new Error("e"), new Uint8Array(3), cycle()]),
  "a reference": (root) => (root.spare = root.object.a),
  "a new key that spills an object": (root) => (root.object.d = 4),
  "a new key that makes an object a table": (root) => (root.wide.extra = 1),
  "deleting a key": (root) => delete root.object.a,
  "a push that grows an array": (root) => root.list.push(record(5)),
  pop: (root) => root.list.pop(),
  shift: (root) => root.list.shift(),
  "unshift into spare room": [(root) => root.list.splice(0, 3), (root) => root.list.unshift("one long text", 2)],
  "a splice that removes": (root) => root.list.splice(5, 3),
  "a splice that adds": [(root) => root.list.push(0), (root) => root.list.splice(15, 1, "a", "b", "c")],
  reverse: (root) => root.list.reverse(),
  "a small sort": (root) => root.list.sort(),
  "a large sort": (root) => root.long.sort((a, b) => b - a),
  fill: (root) => root.list.fill(record(6), 17),
  copyWithin: (root) => root.list.copyWithin(0, 18),
  truncating: (root) => (root.list.length = 1),
  "a named property of an array": (root) => (root.list.note = "a note on it"),
  "a far index that makes an array sparse": (root) => (root.list[5e7] = "a far element"),
  "an element that makes an array dense": [
    (root) => [(root.list.length = 1400), numbers(21).forEach((index) => (root.list[100 + index] = index))],
    (root) => (root.list[1399] = 1),
  ],
  "shifting a sparse array": [(root) => [root.list.splice(0, 18), (root.list[4e9] = 1)], (root) => root.list.shift()],
  "truncating a sparse array": [(root) => (root.list[4e9] = 1), (root) => (root.list.length = 19)],
  "a push that moves a queue in a full heap": [
    (root) => [root.long.splice(0, 9), fill(root)],
    (root) => root.long.push(1),
  ],
  "a set that rehashes": (root) => root.map.set("one more key", record(7)),
  "deleting an entry": (root) => root.map.delete(5n),
  "a delete that shrinks a table": [
    (root) => numbers(28).forEach((member) => root.set.delete(member)),
    (root) => root.set.delete(30),
  ],
  "an add that compacts a table in a full heap": [
    (root) => [root.set.delete(2), root.set.delete(20), fill(root)],
    (root) => root.set.add(-1),
  ],
  "a transaction that closes a table's gaps in a full heap": [
    (root) => [(root.set = new Set(numbers(9))), root.set.delete(2), fill(root)],
    (root) => transaction(root, () => root.set.delete(6) && root.set.add(-1).add(-2)),
  ],
  "a rollback of closing a table's gaps in a full heap": [
    (root) => [(root.set = new Set(numbers(9))), fill(root)],
    (root) => undone(root, () => root.set.delete(6) && root.set.add(-1)),
  ],
  "deleting in a full heap": [fill, (root) => delete root.wide["a long key 3"]],
  clear: (root) => root.map.clear(),
  "setting a Date": (root) => root.date.setUTCFullYear(2000),
  "a large value in a gap": [
    (root) => [(root.spare = new ArrayBuffer(40_000)), (root.count = "k".repeat(3000)), (root.spare = null)],
    (root) => (root.spare = [new ArrayBuffer(33_000), "some long text"]),
  ],
  "a value that is built in a draft": (root) =>
    withAllowance(0, () => (root.spare = [record(4), root.object, new Map([[root.list, /a/]]), cycle()])),
  "a draft that is cut to fit a gap": [
    (root) => [(root.spare = new ArrayBuffer(7200)), (root.count = "k".repeat(300)), (root.spare = null)],
    (root) => withAllowance(0, () => root.list.push([new ArrayBuffer(6500), record(4), new ArrayBuffer(3000)])),
  ],
  "a draft whose getter writes": (root) => {
    const writer = Object.defineProperty({}, "id", { enumerable: true, get: () => root.list.push(record(5)) });
    withAllowance(0, () => (root.spare = [record(4), writer, root.object]));
  },
  "a draft from another heap": (root) => withAllowance(0, () => root.map.set(1, createObjectBuffer(cycle()))),
  "a parse into the heap": (root) =>
    withAllowance(0, () =>
      scope(() => void (root.spare = parse('{"a": [1], "a": ["long text"]}', { into: root, lines: true }))),
    ),
  "a large value in a transaction": (root) =>
    withAllowance(0, () => transaction(root, () => (root.spare = [record(4), root.object]))),
  "growing the heap": (root) => (root.spare = "x".repeat(20_000)),
  "a transaction that outgrows the journal": (root) =>
    transaction(root, () => {
      root.count++;
      root.long.forEach((value, index, long) => (long[index] = value + 0.5));
      root.list.reverse();
      root.list.fill(0, 0, 20);
      root.wide = record(8);
    }),
  "a rollback": (root) => undone(root, () => [root.list.splice(3, 1), root.map.set(1, record(9)), root.count++]),
  "a rollback that leaves a view": (root) => undone(root, () => ((root.spare = [new Uint8Array(9)]), root.spare[0])),
  "taking holds": (root) => [root.object.a, root.list[20]],
  "letting go": [(root) => [root.object, (root.object = null)][0], (_, object) => disposeWrapperObject(object)],
  collecting: [(root) => [(root.spare = null), collect(root), (root.spare = cycle()), (root.spare = null)], collect],
  closing: [(root) => [root.list, (root.list = null)], closeObjectBuffer],
  freezing: freeze,
};

/** A copy of the buffer in which every thread has died. */
function remains(buffer: ArrayBufferLike): SharedArrayBuffer {
  const copy = copyOf(buffer, SharedArrayBuffer);
  const words = new Int32Array(copy);
  for (let index = 0; index < THREAD_COUNT; index++) {
    if (words[seatAt(index) + 1] !== 0) words.set([1, 0], seatAt(index));
  }
  return copy;
}

/** What `run` would leave behind if it died before its first store, and after each. */
function deathsDuring(root: object, run: () => unknown): SharedArrayBuffer[] {
  const buffer = getUnderlyingArrayBuffer(root);
  const deaths = [remains(buffer)];
  watchStores(holderOf(root)!.heap, run, () => deaths.push(remains(buffer)));
  return deaths;
}

/** The value that a survivor finds, and the memory that stays in use once it has collected. */
function survive(buffer: SharedArrayBuffer): string {
  const root = loadObjectBuffer(buffer, { lockTimeout: 0 });
  const value = snapshot(toPlain(root));
  verify(root);
  collect(root);
  verify(root);
  const { used } = memoryStats(root);
  closeObjectBuffer(root);
  return JSON.stringify([used, value]);
}

function start(name: string) {
  const entry = OPERATIONS[name];
  const [prepare, operation] = Array.isArray(entry) ? entry : [() => {}, entry];
  const limits = name.includes("full heap") ? { size: 8192, maxSize: 8192 } : { size: 8192 };
  const root = createObjectBuffer(startingValue(), limits);
  scope(() => leaveGaps(root));
  const prepared = name === "letting go" || name === "closing" ? prepare(root) : scope(() => void prepare(root));
  return { root, run: () => operation(root, prepared) };
}

test.each(Object.keys(OPERATIONS))("%s happens whole or not at all, wherever its thread dies", (name) => {
  const { root, run } = start(name);
  const deaths = deathsDuring(root, run);
  expect(deaths.length).toBeGreaterThan(2);
  const outcomes = sampleOf(deaths, 60).map(survive);
  const changes = outcomes.filter((outcome, index) => index > 0 && outcome !== outcomes[index - 1]);
  const changesNothing = /rollback|holds|letting go|collecting|closing|freezing/.test(name);
  expect(changes).toHaveLength(changesNothing ? 0 : 1);
});

test.each(["copying in", "a splice that removes", "a set that rehashes", "a transaction that outgrows the journal"])(
  "the repair of %s can itself be cut off anywhere",
  (name) => {
    const { root, run } = start(name);
    const deaths = deathsDuring(root, run);
    const outcomeOf = (index: number) => survive(copyOf(deaths[index], SharedArrayBuffer));
    const undone = outcomeOf(0);
    // The outcome changes only once, so halving finds where.
    let lastUndone = 0;
    for (let done = deaths.length - 1; done - lastUndone > 1;) {
      const index = (lastUndone + done) >> 1;
      if (outcomeOf(index) === undone) lastUndone = index;
      else done = index;
    }
    // Three deaths in a row, half-way, meet each phase of a swap.
    const middle = lastUndone >> 1;
    for (const death of [lastUndone, middle, middle + 3, middle + 6].map((index) => deaths[index])) {
      const repairer = loadObjectBuffer(death);
      const secondDeaths = deathsDuring(repairer, () => transaction(repairer, () => {}));
      expect(secondDeaths.length).toBeGreaterThan(4);
      expect(new Set(sampleOf(secondDeaths, 16).map(survive))).toEqual(new Set([undone]));
    }
  },
);

test.each<[string, () => object, Step]>([
  ["a rehash", () => new Set(numbers(30_000)), (set) => set.add("one more member")],
  ["an array's growth", () => numbers(140_000), (array) => array.push({ id: 1 })],
])("readers go on beside %s that is long, and a death there is undone", (_, make, grow) => {
  const root: any = createObjectBuffer(make());
  const { heap } = holderOf(root)!;
  const { control } = heap;
  const sizes = (wrapper) => [wrapper.size ?? wrapper.length, memoryStats(wrapper).used];
  const before = sizes(root);
  let death: SharedArrayBuffer | undefined;
  let storesThatStopReaders = 0;
  watchStores(
    heap,
    () => grow(root),
    () => {
      if ((control[LOCK] & CLEAN) === 0) storesThatStopReaders++;
      else if (control[JOURNAL] !== JOURNAL_START) death ??= remains(getUnderlyingArrayBuffer(root));
    },
  );
  expect(storesThatStopReaders).toBeLessThan(1000);
  const survivor = loadObjectBuffer(death!, { lockTimeout: 0 });
  collect(survivor);
  verify(survivor);
  expect(sizes(survivor)).toEqual(before);
});
