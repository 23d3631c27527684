import assert from "node:assert/strict";
import {
  chmodSync,
  chownSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { crc32 } from "node:zlib";
import * as heap from "objectheap";
import { readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { fixedSize, KB, MB, mixture, record, times, wideObject } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { snapshot } from "../support/snapshot.cjs";
import { advance, block, createCounter, inWorker, reached, startWorker, until } from "../support/workers.cjs";
import { about } from "./support/checks.mjs";
import { checkEveryKind, checkLinks, everyKind } from "./support/every-kind.mjs";
import { freshPath, inProcess, startProcess } from "./support/processes.mjs";

const { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, scope, toPlain, transaction, verify } = heap;

async function saved(wrapper, path = freshPath()) {
  await saveObjectBuffer(wrapper, path);
  return path;
}

async function roundTrip(wrapper, options) {
  const copy = await readObjectBuffer(await saved(wrapper), options);
  verify(copy);
  return copy;
}

/** every kind of value comes back, from a shared heap or an unshared one */
export async function kinds() {
  for (const shared of [true, false]) {
    const copy = await roundTrip(createObjectBuffer(everyKind(), { shared }).map, { shared: !shared });
    checkEveryKind(toPlain(copy));
    checkLinks(copy);
    assert.equal(getUnderlyingArrayBuffer(copy) instanceof SharedArrayBuffer, !shared);
  }
}

/** heaps changed at random come back the same, and can be changed further */
export async function changedHeaps() {
  const { below } = seededRandom(6);
  let state = createObjectBuffer(mixture());
  for (let round = 0; round < 30; round++) {
    const { list, map, wide, records } = state;
    const any = () => [record(below(99)), "é".repeat(below(20)), "二".repeat(below(5)), list, records[0]][below(5)];
    const changes = [
      () => list.splice(below(9), below(3), any(), any()),
      () => list.shift(),
      () => (list[`named ${below(3)}`] = any()),
      () => map.set(any(), any()),
      () => map.delete([...map.keys()][below(map.size)]),
      () => delete wide[`key ${below(150)}`],
      () => (records[below(3)][`extra ${below(50)}`] = any()),
      () => delete records[below(3)][`extra ${below(50)}`],
    ];
    times(40, () => changes[below(changes.length)]());
    const copy = await roundTrip(state);
    assert.deepEqual(snapshot(copy), snapshot(state));
    for (const key of copy.map.keys()) assert.ok(copy.map.has(key));
    state = copy;
  }
}

/** a list a million links deep is saved */
export async function deepList() {
  let list = null;
  for (let depth = 1; depth <= 1e6; depth++) list = { depth, next: list };
  assert.equal((await roundTrip(createObjectBuffer(list))).next.depth, 999_999);
}

export function holdLock(buffer, holding) {
  const state = loadObjectBuffer(buffer);
  transaction(state, () => ((state.count = -1), advance(holding), block()));
}

/** frozenness and the lock time-out come back, and options override */
export async function settings() {
  const frozen = await roundTrip(heap.freeze(createObjectBuffer({ count: 1 })));
  assert.throws(() => (frozen.count = 2), heap.ReadOnlyError);

  const original = createObjectBuffer({ count: 1 }, { lockTimeout: 17 });
  for (const options of [{}, { lockTimeout: 23 }]) {
    const copy = await roundTrip(original, options);
    const holding = createCounter();
    const holder = startWorker(import.meta.url, "holdLock", [getUnderlyingArrayBuffer(copy), holding]);
    await reached(holding);
    assert.throws(() => copy.count++, new RegExp(`${options.lockTimeout ?? 17} ms`));
    await holder.kill();
  }

  const small = await roundTrip(original, { maxSize: 64 * KB });
  assert.throws(() => (small.text = "x".repeat(MB)), heap.OutOfMemoryError);
  const path = await saved(createObjectBuffer(["x".repeat(MB)]));
  await assert.rejects(readObjectBuffer(path, { maxSize: 64 * KB }), about(path, "OutOfMemoryError", /maxSize/));
}

/** a heap that is read is a new one: handles and writes do not cross */
export async function newIdentity() {
  const original = createObjectBuffer({ inner: { count: 1 } }, { shared: false });
  const path = await saved(original);
  const [first, second] = await Promise.all(times(2, () => readObjectBuffer(path, { shared: false })));
  first.inner.count++;
  assert.deepEqual([original.inner.count, first.inner.count, second.inner.count], [1, 2, 1]);
  const handle = heap.toHandle(first.inner);
  heap.closeObjectBuffer(first);
  assert.throws(() => heap.fromHandle(handle), heap.InvalidBufferError);
}

/** no byte of a deleted value is saved, wherever it was left */
export async function secrets() {
  const secret = (index) => `SECRET SECRET ${index} `.repeat(1 + index);
  const state = createObjectBuffer({
    gone: times(20, secret),
    queue: times(40, (index) => (index < 10 || index > 30 ? "SECRET" : index)),
    grown: ["SECRET", "SECRET"],
    spilled: { a: 1, b: "SECRET" },
    map: new Map([
      [1, 1],
      ["SECRET", "SECRET"],
      [2, 2],
    ]),
    wide: { ...wideObject(140), SECRET: secret(1) },
    held: { text: secret(2) },
    bytes: Buffer.from(secret(3)),
    tails: [],
  });
  const { held, bytes } = state;
  const cycle = { text: secret(4) };
  state.cycle = Object.assign(cycle, { cycle });
  for (const key of ["gone", "held", "bytes", "cycle"]) scope(() => delete state[key]);
  times(10, () => (state.queue.shift(), state.queue.pop()));
  state.grown.push(...times(30));
  state.grown.fill(0);
  Object.assign(state.spilled, { c: 1, d: 1, e: 1 }).b = 0;
  state.map.delete("SECRET");
  delete state.wide.SECRET;
  times(40, (index) => state.tails.push("x".repeat(7 + index), new Uint8Array(index)));
  assert.throws(() => transaction(state, () => ((state.undone = secret(5)), assert.fail())), assert.AssertionError);

  const hasSecret = (data) => /SEC|ECR|CRE|RET/.test(Buffer.from(data).toString("latin1"));
  assert.ok(hasSecret(getUnderlyingArrayBuffer(state)));
  assert.ok(!hasSecret(readFileSync(await saved(state))));
  assert.deepEqual([held.text, bytes.toString()], [secret(2), secret(3)]);
}

/** nor is one that a value of any kind was written over */
export async function overwrittenSecrets() {
  const { below } = seededRandom(7);
  const pick = (makers) => makers[below(makers.length)]();
  /** Values of every kind, made of one byte as far as they can be. */
  const madeOf = (byte) => {
    const bytes = (length) => new Uint8Array(length).fill(byte);
    const text = () => String.fromCharCode(byte).repeat(below(24));
    const any = () =>
      pick([
        text,
        () => String.fromCharCode(byte * 0x101).repeat(below(9)),
        () => new Float64Array(bytes(8).buffer)[0],
        () => BigInt(`0x0${Buffer.from(bytes(below(20))).toString("hex")}`),
        () => new Date(byte * 0x0101010101),
        () => bytes(below(20)),
        () => bytes(below(20)).buffer,
        () => Object.assign(new Error(text()), { stack: text() }),
        () => new RegExp(text()),
        () => [undefined, null, true, false][below(4)],
        () => times(below(4), any),
        () => ({ first: any(), [text()]: any() }),
        () => new Map([[any(), any()]]),
        () => new Set([any()]),
      ]);
    return any;
  };
  const [secret, harmless] = [madeOf(0xa7), madeOf(0x41)];
  const fill = () => times(200, secret);
  const state = createObjectBuffer({ list: fill(), cut: fill(), rows: fill().map((value) => ({ value })) });
  Object.assign(state, { map: new Map(fill().entries()), wide: { ...fill() }, set: new Set(fill()) });
  const { list, cut, rows, map, wide, set } = state;
  const hasSecret = async () => readFileSync(await saved(state)).includes(Buffer.alloc(4, 0xa7));
  assert.ok(await hasSecret());
  cut.length = 0;
  cut.length = 200;
  set.clear();
  times(200, (index) => {
    pick([() => delete list[index], () => (list[index] = harmless())]);
    pick([() => delete wide[index], () => (wide[index] = harmless())]);
    pick([() => delete rows[index].value, () => (rows[index].value = harmless())]);
    pick([() => map.delete(index), () => map.set(index, harmless())]);
    set.add(harmless());
  });
  assert.ok(!(await hasSecret()));
}

/** a key deleted from a heap too full to forget it is not saved */
export async function secretKey() {
  const state = createObjectBuffer({ user: { b: 1, SECRET: 2, 7: 3, a: 4 }, filler: null }, fixedSize(8 * KB));
  const { user } = state;
  let last = state;
  assert.throws(
    () => times(1000, () => ((last.filler = { filler: null }), (last = last.filler))),
    heap.OutOfMemoryError,
  );
  delete user.SECRET;
  const path = await saved(state);
  assert.ok(!readFileSync(path).includes("SECRET"));
  assert.deepEqual(Object.entries((await roundTrip(state)).user), Object.entries({ b: 1, 7: 3, a: 4 }));
}

/** the file has only what is in use, its owner alone can read it, and its checksum is a CRC-32 */
export async function fileItself() {
  const state = createObjectBuffer({ large: "x".repeat(8 * MB), kept: null });
  state.kept = record(1);
  delete state.large;
  const path = await saved(state);
  assert.ok(statSync(path).size < 20 * KB);
  assert.equal(statSync(path).mode & 0o777, 0o600);
  const bytes = readFileSync(path);
  const stored = bytes.readUInt32LE(56);
  assert.deepEqual([bytes.toString("latin1", 52, 56), crc32(bytes.fill(0, 56, 60))], ["save", stored]);
}

export function shuffleMoney(buffer, started) {
  const state = loadObjectBuffer(buffer);
  for (let turn = 0; ; turn++) {
    transaction(state, () => {
      state.from -= 1;
      state.notes[turn % 500] = `note ${turn} `.repeat(turn % 50);
      state.to += 1;
    });
    advance(started);
  }
}

/** snapshots are consistent while workers write */
export async function whileWriting() {
  const state = createObjectBuffer({ from: 0, notes: [], padding: "x".repeat(MB), to: 0 });
  const started = createCounter();
  const writers = times(2, () =>
    startWorker(import.meta.url, "shuffleMoney", [getUnderlyingArrayBuffer(state), started]),
  );
  await reached(started);
  const seen = new Set();
  while (seen.size < 20) {
    const { from, to } = await roundTrip(state);
    assert.equal(from + to, 0);
    seen.add(to);
  }
  await Promise.all(writers.map(({ kill }) => kill()));
}

/** a save started in a transaction has none of what is undone, and the last of several saves wins */
export async function order() {
  const state = createObjectBuffer({ count: 0, large: times(50_000, record) });
  const path = freshPath();
  let saving;
  assert.throws(
    () => transaction(state, () => (state.count++, (saving = saveObjectBuffer(state, path)), assert.fail())),
    assert.AssertionError,
  );
  await saving;
  assert.equal((await readObjectBuffer(path)).count, 0);

  const slow = saveObjectBuffer(state, path);
  Object.assign(state, { count: 2, large: null });
  await Promise.all([slow, saveObjectBuffer(state, pathToFileURL(path))]);
  assert.equal((await readObjectBuffer(path)).count, 2);
}

export function increment(buffer) {
  const state = loadObjectBuffer(buffer);
  return transaction(state, () => ++state.count, { timeout: 0 });
}

export async function readAndHandOver(path) {
  const state = await readObjectBuffer(path);
  const kinds = heap.inspectHeap(state).map(({ kind }) => kind);
  return [kinds.includes("holds"), await inWorker(import.meta.url, "increment", getUnderlyingArrayBuffer(state))];
}

/** a new process hands a saved heap to a worker, and no old lock or hold comes with it */
export async function handedOver() {
  const state = createObjectBuffer({ count: 1, held: {} });
  const { held } = state;
  const holding = createCounter();
  const holder = startWorker(import.meta.url, "holdLock", [getUnderlyingArrayBuffer(state), holding]);
  await reached(holding);
  const saving = saved(held);
  await holder.kill();
  assert.deepEqual(await inProcess(import.meta.url, "readAndHandOver", await saving), [false, 2]);
  assert.ok(heap.acquireLock(1, state));
  assert.deepEqual(await inProcess(import.meta.url, "readAndHandOver", await saved(state)), [false, 2]);
}

export async function saveForEver(path) {
  const state = createObjectBuffer({ text: "x".repeat(4 * MB) });
  for (;;) await saveObjectBuffer(state, path);
}

/** kill -9 in the middle of a save leaves a whole file */
export async function killedWhileSaving() {
  const { below } = seededRandom(1);
  for (let kill = 0; kill < 8; kill++) {
    const path = freshPath();
    const saver = startProcess(import.meta.url, "saveForEver", [path]);
    await until(() => statSync(path, { throwIfNoEntry: false }));
    await sleep(below(30));
    await saver.kill();
    assert.equal((await readObjectBuffer(path)).text.length, 4 * MB);
  }
}

/** a save follows symbolic links, also to a file that is not there yet */
export async function places() {
  const [target, link, outer] = times(3, freshPath);
  symlinkSync(basename(target), link);
  symlinkSync(link, outer);
  for (const count of [1, 2]) {
    await saveObjectBuffer(createObjectBuffer({ count }), outer);
    assert.equal((await readObjectBuffer(target)).count, count);
  }
  assert.ok([link, outer].every((path) => lstatSync(path).isSymbolicLink()));

  const inner = join(freshPath(), "inner");
  await assert.rejects(saved(createObjectBuffer({}), inner), about(inner, "ENOENT", /no such file/));
  assert.equal(readdirSync(dirname(target)).length, 3);
}

/** a save keeps the permissions and the owner of the file that it replaces */
export async function permissions() {
  const path = await saved(createObjectBuffer({ count: 1 }));
  chmodSync(path, 0o440);
  if (process.getuid() === 0) chownSync(path, 1234, 5678);
  const accessOf = ({ mode, uid, gid }) => [mode, uid, gid];
  const before = accessOf(statSync(path));
  await saved(createObjectBuffer({ count: 2 }), path);
  assert.deepEqual([accessOf(statSync(path)), (await readObjectBuffer(path)).count], [before, 2]);
}

/** the bytes of a snapshot are a heap to loadObjectBuffer, shared or not */
export async function loadedAsBytes() {
  const bytes = readFileSync(await saved(createObjectBuffer({ count: 1 })));
  for (const Kind of [ArrayBuffer, SharedArrayBuffer]) {
    const copy = new Uint8Array(new Kind(bytes.length));
    copy.set(bytes);
    loadObjectBuffer(copy.buffer).count++;
    const path = freshPath();
    writeFileSync(path, copy);
    assert.equal((await readObjectBuffer(path)).count, 2);
  }
}
