import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  closeSync,
  fsyncSync,
  openSync,
  writeSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import { createObjectBuffer, verify } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { KB, MB, record, times } from "../support/data.cjs";
import { about } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";
import { loadRelease } from "./support/release.mjs";

/** Runs the export `name` under a shell command. Both get a new folder, the command as $0. */
function under(shell, setUp, name, ...args) {
  const folder = freshPath();
  mkdirSync(folder);
  const prefix = [...shell, "-c", `${setUp} && exec "$@"`, folder];
  return startProcess(import.meta.url, name, [folder, ...args], prefix).result;
}

export function onSmallDisk() {
  return under(
    ["unshare", "-rm", "sh"],
    'mount -t tmpfs -o size=2m none "$0"',
    "meetLimit",
    "ENOSPC",
    "the disk is full",
  );
}

export function underSizeLimit() {
  return under(["bash"], "ulimit -f 2048", "meetLimit", "EFBIG", "a limit on the size of files");
}

export function onExt4(maker) {
  const image = 'truncate -s 120M "$0.img" && mkfs.ext4 -q -b 4096 -m 0 "$0.img" && mount -o loop "$0.img" "$0"';
  return under(["unshare", "-m", "sh"], image, "emptyAfterBackup", maker);
}

export function withDeadlySizeLimit() {
  return under(["bash"], "ulimit -f 2048", "growWithoutHandler");
}

export function underAddressLimit() {
  return under(["bash"], "ulimit -v 8000000", "mapMany");
}

function fillDisk(path) {
  const filler = openSync(path, "w");
  // Syncing gives back blocks that were set aside for the writes.
  for (const size of [MB, 4 * KB, 4 * KB]) {
    assert.throws(() => times(1e4, () => writeSync(filler, new Uint8Array(size))), { code: "ENOSPC" });
    fsyncSync(filler);
  }
  closeSync(filler);
}

/** A backup reads a store into large folios, each of which needs all of its blocks at the first write to it. */
export async function emptyAfterBackup(folder, maker) {
  const path = join(folder, "store");
  const keys = times(40_000, (id) => `key ${id}`);
  const made = (maker ? (await loadRelease(maker)).released.mapStore : mapStore)(path, {
    maxBytes: 64 * MB,
    shards: 8,
  });
  for (const key of keys) made.set(key, key.padEnd(400));
  // With a second mapping open, only the reservations of the store's growth count.
  const store = maker ? undefined : mapStore(path, { readOnly: true });
  made.close();
  execFileSync("sync", [path]);
  execFileSync("dd", [`if=${path}`, "iflag=nocache", "count=0", "status=none"]);
  execFileSync("cat", [path], { stdio: "ignore" });
  const writer = mapStore(path);
  fillDisk(join(folder, "filler"));
  for (const key of keys) assert.equal(writer.get(key), key.padEnd(400));
  for (const key of keys) assert.ok(writer.delete(key));
  assert.equal((store ?? writer).size, 0);
  assert.equal(writer.set("key", 1).get("key"), 1);
}

/** Node ignores SIGXFSZ and Deno does not, so this process takes the signal as Deno does. */
export async function growWithoutHandler(folder) {
  const { default: koffi } = await import("koffi");
  koffi.load(null).func("intptr_t signal(int, intptr_t)")(constants.signals.SIGXFSZ, 0);
  const path = join(folder, "heap");
  const list = mapObjectBuffer(path, { initialValue: [] });
  assert.throws(() => times(1e5, (id) => list.push(record(id))), about(path, "OutOfMemoryError", /size of files/));
  assert.equal(list.pop().id, list.length);
}

export function mapMany(folder) {
  const stores = times(8, (index) => mapStore(join(folder, `store ${index}`), { maxBytes: 16 * MB }));
  const heaps = times(8, (index) => mapObjectBuffer(join(folder, `${index}`), { initialValue: [], maxSize: 16 * MB }));
  for (const id of times(200)) stores[0].set(`${id}`, `${id}`.padEnd(100 * KB));
  assert.ok(stores[0].stats().bytes > 12 * MB && stores.every((store) => store.set("key", 1).has("key")));
  for (const heap of heaps) assert.equal(heap.push("x".repeat(12 * MB)), 1);
}

export async function meetLimit(folder, code, reason) {
  const [savedPath, heapPath, storePath, ballast] = ["saved", "heap", "store", "ballast"].map((name) =>
    join(folder, name),
  );
  const large = ["x".repeat(3 * MB)];
  await saveObjectBuffer(createObjectBuffer(["previous"]), savedPath);
  await assert.rejects(saveObjectBuffer(createObjectBuffer(large), savedPath), about(savedPath, code, /cannot save/));
  assert.equal((await readObjectBuffer(savedPath))[0], "previous");
  assert.throws(() => mapObjectBuffer(heapPath, { initialValue: large }), about(heapPath, code, /cannot map/));
  assert.deepEqual(readdirSync(folder), ["saved"]);

  const store = mapStore(storePath, { shards: 2 });
  writeFileSync(ballast, new Uint8Array(MB / 2));
  const list = mapObjectBuffer(heapPath, { initialValue: [] });
  const isFull = (path) => about(path, "OutOfMemoryError", new RegExp(reason));
  const { bavail } = statfsSync(folder);
  assert.throws(() => list.push(...large), isFull(heapPath));
  if (code === "ENOSPC") assert.equal(statfsSync(folder).bavail, bavail);
  assert.throws(() => times(1e5, (id) => list.push(record(id))), isFull(heapPath));
  assert.throws(() => times(1e5, (id) => store.set(`${id}`, "x".repeat(KB) + id)), isFull(storePath));

  assert.ok(list.length > 1000 && list.every((item, id) => item.pos.x === id));
  assert.equal(store.get("0"), `${"x".repeat(KB)}0`);
  assert.deepEqual([list.pop().id, store.delete("0")], [list.length, true]);
  verify(list);
  if (code === "ENOSPC") {
    rmSync(ballast);
    list.push("x".repeat(MB / 4));
  }
}
