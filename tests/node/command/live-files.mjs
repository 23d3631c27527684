// The command on files that processes map: import with --freeze and --force, and compact.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { closeObjectBuffer, createObjectBuffer, freeze, memoryStats, toPlain, transaction } from "objectheap";
import * as files from "objectheap/node";
import { createStore } from "objectheap/store";
import { KB, MB, mixture, record, times } from "../../support/data.cjs";
import { editWords } from "../support/checks.mjs";
import { freshPath, inProcess, startProcess } from "../support/processes.mjs";
import { loadRelease } from "../support/release.mjs";

const { mapObjectBuffer, mapStore, readObjectBuffer, readStore, saveObjectBuffer, saveStore } = files;

const root = join(import.meta.dirname, "../../..");
const COMMAND = join(root, JSON.parse(readFileSync(join(root, "package.json"), "utf8")).bin.objectheap);

function run(args, input) {
  return spawnSync(process.execPath, [COMMAND, ...args], { input, encoding: "utf8" });
}

function succeed(args, input) {
  const { status, stdout, stderr } = run(args, input);
  assert.deepEqual([status, stderr], [0, ""]);
  return stdout;
}

function assertRefused(args, path, cause) {
  const bytes = readFileSync(path);
  const { status, stderr } = run([...args, path], "{}");
  assert.match(stderr, cause);
  assert.ok(status === 1 && stderr.includes(path) && readFileSync(path).equals(bytes));
}

/** a file imported with --freeze stays a snapshot however it is mapped, so it can be imported again */
export function frozen() {
  const path = freshPath();
  succeed(["import", "--freeze", "-", path], '{ "version": 1 }');
  assert.match(String(run(["info", path]).stdout), /heap, snapshot, frozen\n/);
  const bytes = readFileSync(path);
  const first = mapObjectBuffer(path);
  assert.throws(() => first.version++, { name: "ReadOnlyError" });
  assert.ok(readFileSync(path).equals(bytes));
  succeed(["import", "--freeze", "-", path], '{ "version": 2 }');
  assert.deepEqual([first.version, mapObjectBuffer(path).version], [1, 2]);
  assert.equal(run(["export", "--freeze", path]).status, 2);
}

/** --force replaces a live heap and stops its writers, and still replaces no other data */
export function forced() {
  const [path, text, store] = times(3, freshPath);
  const old = mapObjectBuffer(path, { initialValue: { version: 1 } });
  assertRefused(["import", "-"], path, /live heap.*--force/);
  succeed(["import", "--force", "-", path], '{ "version": 2 }');
  assert.throws(() => old.version++, { name: "ReadOnlyError" });
  assert.deepEqual([old.version, mapObjectBuffer(path).version], [1, 2]);
  writeFileSync(text, "[]");
  mapStore(store).close();
  for (const other of [text, store]) assertRefused(["import", "--force", "-"], other, /not a heap/);
}

export function dieWhileWriting(path) {
  const state = mapObjectBuffer(path);
  transaction(state, () => ((state.kept = "unfinished"), process.kill(process.pid, "SIGKILL")));
}

/** compact shrinks a live heap, and keeps its committed data, its limit, its kind, its permissions and its links */
export async function compactHeap() {
  const [path, link] = times(2, freshPath);
  const state = mapObjectBuffer(path, { initialValue: { gone: "SECRET".repeat(MB) }, maxSize: 20 * MB });
  const { max } = memoryStats(state);
  Object.assign(state, { kept: mixture(), gone: null });
  const expected = toPlain(state);
  closeObjectBuffer(state);
  await assert.rejects(inProcess(import.meta.url, "dieWhileWriting", path), /SIGKILL/);
  chmodSync(path, 0o640);
  symlinkSync(path, link);
  succeed(["compact", link]);
  assert.ok(statSync(path).size < 100 * KB && !readFileSync(path).includes("SECRET"));
  assert.equal(statSync(path).mode & 0o777, 0o640);
  assert.match(succeed(["info", path]), /heap, live/);
  const compacted = mapObjectBuffer(path);
  assert.deepEqual([toPlain(compacted), memoryStats(compacted).max], [expected, max]);
}

/** compact keeps a live store's entries, their expiry and their order of use */
export function compactStore() {
  const path = freshPath();
  const store = mapStore(path, { shards: 1, maxEntries: 100 });
  for (const id of times(100)) store.set(`${id}`, "x".repeat(50 * KB) + id);
  for (const id of times(100)) store.set(`${99 - id}`, record(id), { ttl: id === 50 ? 1e6 : Infinity });
  const described = ["48", "49"].map((key) => store.describe(key));
  store.close();
  succeed(["compact", path]);
  assert.ok(statSync(path).size < 200 * KB);
  assert.match(succeed(["info", path]), /store, live/);
  const compacted = mapStore(path).set("new", 0);
  for (const id of times(100)) assert.deepEqual(compacted.peek(`${99 - id}`), id === 0 ? undefined : record(id));
  assert.deepEqual(
    ["48", "49"].map((key) => compacted.describe(key)),
    described,
  );
}

/** compact evicts nothing from a store whose every shard is full */
export function compactFullStore() {
  const path = freshPath();
  const store = mapStore(path, { shards: 8, maxBytes: 2 * MB });
  for (const id of times(4000)) store.set(`key ${id}`, `${id}`.padEnd(KB));
  const keys = [...store.keys()].sort();
  store.close();
  succeed(["compact", path]);
  assert.deepEqual([...mapStore(path).keys()].sort(), keys);
}

/** snapshots stay snapshots, and a frozen or write-protected one stays so */
export async function compactSnapshots() {
  const [heap, store] = times(2, freshPath);
  await saveObjectBuffer(freeze(createObjectBuffer(mixture())), heap);
  await saveStore(createStore().set("key", record(1)), store);
  chmodSync(store, 0o400);
  for (const path of [heap, store]) {
    succeed(["compact", path]);
    assert.match(succeed(["info", path]), /snapshot/);
  }
  const read = await readObjectBuffer(heap);
  assert.deepEqual(toPlain(read), toPlain(createObjectBuffer(mixture())));
  assert.throws(() => (read.more = 1), { name: "ReadOnlyError" });
  assert.deepEqual([(await readStore(store)).get("key"), statSync(store).mode & 0o777], [record(1), 0o400]);
}

/** compact refuses a file that is mapped in any way, damaged or foreign */
export async function compactRefused() {
  const [live, older, store, frozen, protectedFile, damaged, foreign] = times(7, freshPath);
  await saveObjectBuffer(freeze(createObjectBuffer({})), frozen);
  await saveObjectBuffer(createObjectBuffer({}), protectedFile);
  chmodSync(protectedFile, 0o400);
  const mapped = [
    mapObjectBuffer(live, { initialValue: {} }),
    (await loadRelease("0.1.0")).released.mapObjectBuffer(older, { initialValue: {} }),
    mapStore(store),
    mapObjectBuffer(frozen),
    mapObjectBuffer(protectedFile, { readOnly: true }),
  ];
  for (const path of [live, older, store, frozen, protectedFile]) assertRefused(["compact"], path, /has it mapped/);
  mapped[0].isStillWritable = true;
  closeObjectBuffer(mapObjectBuffer(damaged, { initialValue: {} }));
  editWords(damaged, (words) => (words[words[8]] = 0));
  assertRefused(["compact"], damaged, /damaged/);
  writeFileSync(foreign, "some other file");
  assertRefused(["compact"], foreign, /magic number/);
}

/** a write that fails leaves the old file, and nothing else */
export function compactCutShort() {
  const folder = freshPath();
  mkdirSync(folder);
  const path = join(folder, "heap");
  closeObjectBuffer(mapObjectBuffer(path, { initialValue: ["x".repeat(2 * MB)] }));
  const bytes = readFileSync(path);
  const { status } = spawnSync("bash", [
    "-c",
    'ulimit -f 512 && exec "$@"',
    "",
    process.execPath,
    COMMAND,
    "compact",
    path,
  ]);
  assert.deepEqual([status, readdirSync(folder), readFileSync(path).equals(bytes)], [1, ["heap"], true]);
}

export async function countWhileOpening(path, url, until) {
  const { mapObjectBuffer, closeObjectBuffer: close = closeObjectBuffer } = url ? await import(url) : files;
  let count = 0;
  for (; !statSync(until, { throwIfNoEntry: false }); await sleep(60)) {
    const state = mapObjectBuffer(path);
    try {
      state.counts.push(0);
      count++;
    } catch (error) {
      assert.ok(url && error.name === "ReadOnlyError", error);
    }
    close(state);
  }
  return count;
}

/** no write is lost by a process that opens the file while it is compacted, even one of an older release */
export async function compactBesideOpeners() {
  const [path, until] = times(2, freshPath);
  closeObjectBuffer(mapObjectBuffer(path, { initialValue: { counts: [], rows: times(10_000, record) } }));
  const urls = ["", (await loadRelease("0.2.0")).url];
  const openers = urls.map((url) => startProcess(import.meta.url, "countWhileOpening", [path, url, until]));
  for (let done = 0; done < 4;) {
    const [code] = await once(spawn(process.execPath, [COMMAND, "compact", path], { stdio: "ignore" }), "exit");
    if (code === 0) done++;
  }
  writeFileSync(until, "");
  const [own, older] = await Promise.all(openers.map(({ result }) => result));
  assert.ok(own > 0);
  assert.equal(mapObjectBuffer(path).counts.length, own + older);
}
