import assert from "node:assert/strict";
import { mkdirSync, readdirSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createObjectBuffer, verify } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { KB, MB, record, times } from "../support/data.cjs";
import { about } from "./support/checks.mjs";
import { freshPath, startProcess } from "./support/processes.mjs";

/** Runs `meetLimit` under a shell command, which gets a new folder as $0. */
function under(shell, setUp, ...args) {
  const folder = freshPath();
  mkdirSync(folder);
  const prefix = [...shell, "-c", `${setUp} && exec "$@"`, folder];
  return startProcess(import.meta.url, "meetLimit", [folder, ...args], prefix).result;
}

export function onSmallDisk() {
  return under(["unshare", "-rm", "sh"], 'mount -t tmpfs -o size=2m none "$0"', "ENOSPC", "the disk is full");
}

export function underSizeLimit() {
  return under(["bash"], "ulimit -f 2048", "EFBIG", "a limit on the size of files");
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
