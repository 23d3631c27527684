// A live file that is damaged is refused and left as it is, or else it is sound. A file that is not damaged always opens.
import assert from "node:assert/strict";
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { setImmediate as nextTask, setTimeout as sleep } from "node:timers/promises";
import { closeObjectBuffer, collect, createObjectBuffer, inspectHeap, toPlain, transaction, verify } from "objectheap";
import * as files from "objectheap/node";
import { KB, MB, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { about, editWords } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";
import { unpackRelease } from "./support/release.mjs";

const { mapObjectBuffer, mapStore, readObjectBuffer, readStore } = files;

const PAGE = 4 * KB;
const HEADER_BYTES = inspectHeap(createObjectBuffer({}))[0].size;
/** The fixed words, the lock, the allocator's state and the first free lists. */
const BUSY_BYTES = 400;
const FIRST_SHARD = 64 * KB;
const THREAD_COUNT_WORD = 40;
const STORE_SETTINGS = { shards: 2, maxEntries: 120, maxBytes: 4 * MB };

function changeHeap(state, random) {
  const id = random.below(150);
  random.pick([
    () => state.byId.set(id, record(id)),
    () => state.byId.set(id, `${id}`.repeat(random.below(200))),
    () => state.byId.delete(id),
    () => state.rows.push({ id, [`key ${id % 7}`]: [id] }),
    () => state.rows.splice(id % 9, 1),
    () => state.rows[id % 20]?.id,
  ])();
}

function changeStore(store, random) {
  const key = `key ${random.below(200)}`;
  random.pick([
    () => store.set(key, record(random.below(99))),
    () => store.set(key, key.repeat(random.below(60)), { ttl: 1e9 * (1 + random.below(9)) }),
    () => store.delete(key),
    () => store.get(key),
  ])();
}

function entriesOf(store) {
  return new Map([...store.keys()].map((key) => [key, store.peek(key)]));
}

/** For each kind of file: how to make, map, change and close it, and a use that would show any damage. */
const KINDS = {
  heap: {
    start: 0,
    make: (path) => mapObjectBuffer(path, { initialValue: { rows: [], byId: new Map() }, maxSize: 4 * MB }),
    map: mapObjectBuffer,
    change: changeHeap,
    whileWriting: (state, run) => transaction(state, () => (state.rows.unshift(record(1)), run())),
    contentsOf: toPlain,
    close: closeObjectBuffer,
    use(state) {
      const model = toPlain(state);
      for (const target of [state, model]) {
        const random = seededRandom(1);
        times(12, () => changeHeap(target, random));
      }
      collect(state);
      verify(state);
      assert.deepEqual(toPlain(state), model);
    },
  },
  store: {
    start: FIRST_SHARD,
    make: (path) => mapStore(path, STORE_SETTINGS),
    map: mapStore,
    change: changeStore,
    whileWriting: (store, run) =>
      store.set("slow", {
        first: record(1),
        get second() {
          return run();
        },
      }),
    contentsOf: entriesOf,
    close: (store) => store.close(),
    use(store) {
      const keys = [...store.keys()];
      assert.equal(store.size, keys.length);
      for (const key of keys.slice(0, 6)) assert.ok(store.delete(key) && !store.has(key));
      for (const id of times(12)) assert.deepEqual(store.set(`new ${id}`, record(id)).get(`new ${id}`), record(id));
      assert.ok(store.size <= STORE_SETTINGS.maxEntries);
    },
  },
};

/** The bytes of a file in use at `count` moments. A third are from the middle of a write. */
function momentsOf(kind, random, count) {
  const path = freshPath();
  const mapped = kind.make(path);
  times(300, () => kind.change(mapped, random));
  const moments = times(count, () => {
    times(1 + random.below(4), () => kind.change(mapped, random));
    const moment = { contents: kind.contentsOf(mapped), bytes: readFileSync(path) };
    if (random.below(3) === 0) kind.whileWriting(mapped, () => void (moment.bytes = readFileSync(path)));
    return moment;
  });
  kind.close(mapped);
  return moments;
}

/** Whether a file with these bytes opens. If so it must work, and have `contents` if those are given. */
async function opens(kind, bytes, label, contents) {
  const path = freshPath();
  writeFileSync(path, bytes);
  let mapped;
  try {
    mapped = kind.map(path);
    if (contents) assert.deepEqual(kind.contentsOf(mapped), contents);
    kind.use(mapped);
    kind.close(mapped);
    kind.close(kind.map(path));
    return true;
  } catch (error) {
    const isRefused = mapped === undefined && /^(CorruptHeap|InvalidBuffer)Error$/.test(error.name);
    if (isRefused && readFileSync(path).equals(bytes)) return false;
    // A limit on the size is a setting, and any value is a sound one.
    if (error.name === "OutOfMemoryError" && /maxSize/.test(error.message)) return true;
    throw new Error(`${label} was not refused cleanly, and is not sound.`, { cause: error });
  } finally {
    rmSync(path);
    await nextTask();
  }
}

/** Simulates power cuts, which leave each page as it was at one of the last moments. Counts the files that opened. */
export async function mixPages(name, rounds, seed) {
  const [kind, random] = [KINDS[name], seededRandom(seed)];
  const counts = { opened: 0, refused: 0 };
  let moments;
  for (let round = 0; round < rounds; round++) {
    if (round % 200 === 0) {
      moments = momentsOf(kind, random, 20);
      for (const { bytes, contents } of moments) assert.ok(await opens(kind, bytes, "An unmixed file", contents));
    }
    const first = random.below(moments.length - 1);
    const choices = moments.slice(first, first + 2 + random.below(3)).map(({ bytes }) => bytes);
    const [mix, share] = [Buffer.from(choices.at(-1)), random.pick([0.05, 0.2, 0.5, 0.9])];
    for (let page = 0; page < mix.length; page += PAGE) {
      const older = random.pick(choices);
      if (random.fraction() < share)
        mix.fill(0, page, Math.min(mix.length, page + PAGE)).set(older.subarray(page, page + PAGE), page);
    }
    counts[(await opens(kind, mix, `Mix ${round}`)) ? "opened" : "refused"]++;
  }
  return counts;
}

/**
 * Flips the bits of the first heap's header one at a time, those of its busy words first. In a store, the header's end is
 * followed by the shard's state. With a `count` of 90,000, no bit is left out.
 */
export async function flipBits(name, count, seed) {
  const [kind, random] = [KINDS[name], seededRandom(seed)];
  const moments = momentsOf(kind, random, 4);
  const stateBytes = name === "store" ? 320 : 0;
  const shuffled = (start, end) =>
    times(8 * (end - start), (bit) => [random.fraction(), 8 * start + bit])
      .sort(([a], [b]) => a - b)
      .map(([, bit]) => bit);
  const rest = shuffled(BUSY_BYTES, HEADER_BYTES);
  const first = [
    ...shuffled(0, BUSY_BYTES),
    ...shuffled(HEADER_BYTES, HEADER_BYTES + stateBytes),
    ...rest.splice(0, 800),
  ];
  const bits = [...first.filter((_, at) => at % Math.ceil(first.length / count) === 0), ...rest].slice(0, count);
  const counts = { opened: 0, refused: 0 };
  for (const bit of bits) {
    const { bytes, contents } = random.pick(moments);
    const damaged = Buffer.from(bytes);
    damaged[kind.start + (bit >> 3)] ^= 1 << (bit & 7);
    // A flipped bit in the journal of an unfinished write is a changed number, which no check can find.
    const isExact = bytes.readInt32LE(kind.start + 4 * 32) === 640;
    const label = `Bit ${bit & 31} of word ${bit >> 5}`;
    counts[(await opens(kind, damaged, label, isExact ? contents : undefined)) ? "opened" : "refused"]++;
  }
  return counts;
}

/** a table of threads from another moment is forgotten, by mapping and by reading */
export async function staleThreads() {
  const path = freshPath();
  const state = mapObjectBuffer(path, { initialValue: { rows: [{ id: 1 }], byId: new Map() } });
  const mix = readFileSync(path);
  assert.equal(state.rows[0].id, 1);
  assert.ok(readFileSync(path).copy(mix, PAGE, PAGE, 2 * PAGE) && !mix.equals(readFileSync(path)));
  assert.ok(await opens(KINDS.heap, mix, "The file", toPlain(state)));
  const copy = freshPath();
  writeFileSync(copy, mix);
  assert.deepEqual(toPlain(await readObjectBuffer(copy)), toPlain(state));
}

/** a wrong count of threads is repaired in a large file too, and refused while another thread has the file */
export function countOfThreads() {
  const path = freshPath();
  const spoil = () => {
    const file = openSync(path, "r+");
    writeSync(file, Int32Array.of(2 ** 30), 0, 4, FIRST_SHARD + 4 * THREAD_COUNT_WORD);
    closeSync(file);
  };
  mapStore(path, { shards: 1 })
    .set("large", "x".repeat(2 * MB))
    .close();
  spoil();
  const store = mapStore(path).set("key", record(1));
  verify(store.view("key"));
  spoil();
  assert.throws(() => mapStore(path, { readOnly: true }), about(path, "CorruptHeapError", /too many threads/));
}

/** the header of a large file is checked at each first mapping, though its blocks are not */
export function largeHeader() {
  const path = freshPath();
  closeObjectBuffer(mapObjectBuffer(path, { initialValue: ["x".repeat(2 * MB)] }));
  // The journal's position, the top, the run, the words used, the bitmaps' summary, a free list and a search in one.
  for (const [word, bit] of [
    [32, 2],
    [33, 2 ** 28],
    [34, 2 ** 28],
    [36, 2 ** 28],
    [64, 128],
    [300, 4096],
    [312, 4096],
  ]) {
    editWords(path, (words) => (words[word] ^= bit));
    assert.throws(() => mapObjectBuffer(path), about(path, "CorruptHeapError", /damaged/));
    editWords(path, (words) => (words[word] ^= bit));
  }
  assert.equal(mapObjectBuffer(path)[0].length, 2 * MB);
}

/** a live store's index is checked, to which verify is blind */
export async function storeIndex() {
  const [TABLE, MASK, SIZE, ID_END, FREE_ID] = [14, 15, 34, 35, 36];
  const damages = [
    (state) => (state[MASK] = 2 ** 30 - 1),
    (state) => state[TABLE]++,
    (state) => state[SIZE]--,
    (state) => (state[FREE_ID] = 1),
    // The directory has the newest entry, and the state and the table are from before it.
    (state, table) => {
      const [newest] = table.subarray(2 * (state[MASK] + 1 + --state[ID_END]));
      table[table.indexOf(newest >> 1)] = 0;
      state[SIZE]--;
    },
  ];
  for (const damage of damages) {
    const path = freshPath();
    const store = mapStore(path, { shards: 1 }).set("old", [1]).set("newest", 2);
    const { offset } = inspectHeap(store.view("old")).find(({ kind }) => kind === "view");
    store.close();
    editWords(path, (file) => {
      const words = file.subarray(FIRST_SHARD / 4);
      // The state follows the six words of its view.
      const state = words.subarray(offset / 4 + 6);
      damage(state, words.subarray(state[TABLE]));
    });
    await assert.rejects(readStore(path), about(path, "CorruptHeapError", /index|entries|free id/));
    assert.throws(() => mapStore(path), about(path, "CorruptHeapError", /index|entries|free id/));
  }
}

export async function churn(path, url, seed) {
  const store = (url ? await import(url) : files).mapStore(path);
  const random = seededRandom(seed);
  writeFileSync(`${path}.${seed}`, "");
  for (;;) {
    changeStore(store, random);
    store.set(`brief ${random.below(99)}`, 1, { ttl: 1 });
    if (random.below(99) === 0) void store.fetch(`never ${random.below(9)}`, () => new Promise(() => {}));
    if (random.below(999) === 0) store.clear();
  }
}

/** The store's own check must pass whatever a killed process of any release has left. */
export async function reopenAfterKills(rounds, seed) {
  const [path, random] = [freshPath(), seededRandom(seed)];
  const releases = [unpackRelease("0.1.0"), unpackRelease("0.2.0"), ""];
  (await import(releases[0])).mapStore(path, { ...STORE_SETTINGS, maxBytes: MB / 4, shards: 4 }).close();
  for (const round of times(rounds)) {
    const seeds = [2 * round, 2 * round + 1];
    const writers = seeds.map((own) => startProcess(import.meta.url, "churn", [path, releases[own % 3], own]));
    while (!seeds.every((own) => existsSync(`${path}.${own}`))) await sleep(10);
    await sleep(20 + random.below(50));
    await Promise.all(writers.map(({ kill }) => kill()));
    const store = mapStore(path);
    assert.ok(store.size <= STORE_SETTINGS.maxEntries);
    store.close();
  }
}
