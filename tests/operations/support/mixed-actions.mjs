// What the workers of the mixed test do. Each action gets the worker's `Desk`.
import assert from "node:assert/strict";
import { collect, fromHandle, scan, scope, toHandle, toLazy, toPlain, transaction, verify } from "objectheap";
import { KB, record, times } from "../../support/data.cjs";
import { sighting, spoil, step } from "./ledgers.mjs";
import { timesOut } from "./stopping.mjs";

const READ_ONLY = { readOnly: true };

/** Runs `action`, which may find a heap full. Nothing is then changed. */
export function unlessFull(action) {
  try {
    return action();
  } catch (error) {
    if (error.name !== "OutOfMemoryError") throw error;
  }
}

/** An inner change that finds the heap full may fail the outer one too, so that error goes on up. */
function mustThrow(name, action) {
  try {
    action();
  } catch (error) {
    if (error.name === name) return;
    throw error;
  }
  assert.fail(`There was no ${name}.`);
}

function undone(ledger) {
  const spoilAndThrow = () => {
    spoil(ledger);
    ledger.fields.spoiled.bytes.fill(1);
    throw new EvalError();
  };
  mustThrow("EvalError", () => transaction(ledger, spoilAndThrow));
}

/** What happens while a step is half done. None of it may change the ledger. */
const INTERLUDES = [
  () => {},
  undone,
  (ledger) => mustThrow("ReadOnlyError", () => transaction(ledger, () => spoil(ledger), READ_ONLY)),
  (ledger) => mustThrow("UnsupportedValueError", () => ledger.list.push(record(1), { run() {} })),
  (ledger) => scope(() => sighting(ledger)),
  (ledger) => sighting(toLazy(ledger)),
  (ledger, { store, isView }) => isView && mustThrow("UnsupportedOperationError", () => store.set("copied", 0)),
  (ledger, { isView }) => isView || mustThrow("OutOfMemoryError", () => ledger.list.push(new Uint8Array(1024 * KB))),
];

/** Ways to run `change` as one transaction. */
const WAYS_TO_WRITE = [
  (ledger, change) => transaction(ledger, change),
  (ledger, change) => transaction(ledger, () => (undone(ledger), transaction(ledger, change))),
  (ledger, change) => scope(() => transaction(ledger, change)),
  (ledger, change, { marker }) => marker.map(() => transaction(ledger, change))[0],
];

/** Ways to read one state. */
const WAYS_TO_READ = [
  (ledger) => sighting(toPlain(ledger)),
  (ledger) => transaction(ledger, () => sighting(ledger)),
  (ledger) => transaction(ledger, () => sighting(ledger), READ_ONLY),
  (ledger) => transaction(ledger, () => scope(() => sighting(toLazy(ledger))), READ_ONLY),
  (ledger) =>
    transaction(ledger, () => (scan(ledger.list, () => {}), ledger.list.map(toHandle), sighting(ledger)), READ_ONLY),
  (ledger, { marker }) => marker.map(() => sighting(ledger))[0],
];

/** A ledger that is changed in place, reached from its parent or by its handle. */
function reach({ random, root, store, handles }, name = random.pick(Object.keys(handles))) {
  const isView = name.startsWith("view");
  const box = random.below(2) ? fromHandle(handles[name]) : isView ? store.view(name) : root.boxes[name];
  return { name, isView, store, ledger: box.ledger, marker: box.marker };
}

export function writeInPlace(desk, name) {
  const place = reach(desk, name);
  const { ledger } = place;
  const interlude = desk.random.pick(INTERLUDES);
  const change = () => step(ledger, () => interlude(ledger, place));
  desk.acknowledge(place.name, desk.random.pick(WAYS_TO_WRITE)(ledger, change, place));
}

function readInPlace(desk) {
  const place = reach(desk);
  desk.look(place.name, () => desk.random.pick(WAYS_TO_READ)(place.ledger, place));
}

/** The script is stopped inside a transaction that then goes on. */
export function stopInside(desk) {
  const { name, ledger } = reach(desk);
  let failure;
  const spoilForEver = () => {
    for (;;) spoil(ledger);
  };
  const script = () => {
    try {
      transaction(ledger, spoilForEver);
    } catch (error) {
      failure = error;
    }
  };
  const interlude = () => {
    if (!timesOut(script)) throw failure;
    // Reads may see what the script left, until the next write.
    transaction(ledger, () => {});
  };
  desk.acknowledge(
    name,
    transaction(ledger, () => step(ledger, interlude)),
  );
}

/** A write with no transaction. It names the one before it that this desk knows to be kept. */
function writeDiary(desk) {
  const diary = desk.root.diaries[desk.number];
  const number = desk.nextNumber();
  diary.entries.push({ number, previous: desk.acknowledged(`diary ${desk.number}`), text: "d".repeat(number % 200) });
  desk.acknowledge(`diary ${desk.number}`, number);
  diary.last = number;
  desk.acknowledge(`last ${desk.number}`, number);
  if (diary.entries.length > 40) diary.entries.splice(0, diary.entries.length - 20);
}

export const cachedValue = (id) => ({ id, rows: times(id % 9, record), bytes: new Uint8Array((id * 37) % (3 * KB)) });

function useCache({ cache, random }) {
  const id = random.below(300);
  const found = random.below(2) ? cache.get(`${id}`) : toPlain(cache.view(`${id}`));
  if (found === undefined) cache.set(`${id}`, cachedValue(id), { ttl: random.pick([2, Infinity]) });
  else assert.deepEqual(found, cachedValue(id));
}

function swapCopy(desk) {
  const [expected, next] = times(2, () => desk.store.get("copied"));
  if (expected.version !== next.version) return;
  const version = step(next);
  if (desk.store.compareAndSet("copied", expected, next)) desk.acknowledge("copied", version);
}

function fillOrEmpty({ root, random }) {
  if (random.below(3) > 0) root.ballast.length = 0;
  else for (let size = 64 * KB; size > 8; size /= 4) while (unlessFull(() => root.ballast.push("b".repeat(size))));
}

/** Each is given as often as it should be picked. */
export const ACTIONS = [
  ...times(8, () => (desk) => writeInPlace(desk)),
  ...times(6, () => readInPlace),
  ...times(3, () => writeDiary),
  ...times(3, () => useCache),
  (desk) => desk.acknowledge("copied", desk.store.update("copied", (ledger) => void step(ledger)).version),
  swapCopy,
  (desk) => desk.look("copied", () => sighting(desk.store.get("copied"))),
  (desk) => undone(reach(desk).ledger),
  (desk) => desk.store.set("from the heap", desk.root.boxes["heap 0"]),
  (desk) => (desk.root.fromTheStore = desk.store.view("view 0")),
  (desk) => desk.random.below(10) === 0 && fillOrEmpty(desk),
  (desk) => desk.random.below(10) === 0 && desk.random.pick([collect, verify])(reach(desk).ledger),
];
