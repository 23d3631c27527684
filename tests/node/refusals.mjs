// What is refused or warned of: platforms on which mapping is not known to be safe, played by this one, and options.
import assert from "node:assert/strict";
import fs, { chmodSync, existsSync, readFileSync } from "node:fs";
import { createRequire, syncBuiltinESMExports } from "node:module";
import { createObjectBuffer } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, readStore, saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { warningsOf } from "./support/checks.mjs";
import { freshPath, inProcess } from "./support/processes.mjs";

const require = createRequire(import.meta.url);

function changeKoffi(changes) {
  const koffi = require("koffi");
  require.cache[require.resolve("koffi")].exports = { ...koffi, ...changes };
}

/** Gives the path of a heap's snapshot. */
async function checkRefused(message) {
  const [heap, store, absent] = [freshPath(), freshPath(), freshPath()];
  await saveObjectBuffer(createObjectBuffer({ count: 1 }), heap);
  await saveStore(createStore().set("count", 1), store);
  const contents = () => [heap, store].map((path) => readFileSync(path));
  const before = contents();
  const expected = { name: "UnsupportedOperationError", message };
  for (const readOnly of [false, true]) {
    assert.throws(() => mapObjectBuffer(heap, { readOnly }), expected);
    assert.throws(() => mapStore(store, { readOnly }), expected);
  }
  assert.throws(() => mapObjectBuffer(absent, { initialValue: {} }), expected);
  assert.throws(() => mapStore(absent), expected);
  assert.deepEqual([contents(), existsSync(absent)], [before, false]);
  assert.equal((await readObjectBuffer(heap)).count, 1);
  return heap;
}

/** versions of koffi that can crash the process are refused before a byte changes */
export async function oldKoffi() {
  for (const version of ["2.16.0", "3.0.0", "3.2.9", "3.3.2", "4.0.0"]) {
    changeKoffi({ version });
    await checkRefused(new RegExp(`needs koffi 3.3.3 .* ${version} is installed`));
  }
  changeKoffi({ version: "3.10.0" });
  assert.equal(mapObjectBuffer(freshPath(), { initialValue: [1] })[0], 1);
}

/** so are older versions of Bun and Deno, and a runtime that only passes for Node */
export async function otherRuntimes() {
  for (const [versions, message] of [
    [{ bun: "1.4.9" }, /on bun only from version 1.5/],
    [{ deno: "2.8.0" }, /on deno only from version 2.9/],
    [{ v8: "13.0.0" }, /only on Node, Bun and Deno/],
  ]) {
    Object.defineProperty(process, "versions", { value: { node: "24.0.0", ...versions }, configurable: true });
    await checkRefused(message);
  }
}

/** where the kernel says that it is gVisor, only a file that nobody may write to is mapped */
export async function onGVisor() {
  const library = require("koffi").load(null);
  const uname = (names) => names.write("#1 SMP Sun Jan 10 15:06:54 PST 2016", 3 * 65);
  changeKoffi({ load: () => ({ func: (call) => (call.includes("uname") ? uname : library.func(call)) }) });
  const path = await checkRefused(/gVisor/);
  chmodSync(path, 0o400);
  assert.equal(mapObjectBuffer(path, { readOnly: true }).count, 1);
}

/** on a network's file system, a file that is mapped for writing gets one warning */
export async function onNetworks() {
  const { statfsSync } = fs;
  for (const [type, name] of [[0xef53], [0x6969, "NFS"], [0xfe534d42, "SMB"], [0xff534d42 | 0, "SMB"]]) {
    fs.statfsSync = (path) => ({ ...statfsSync(path), type });
    syncBuiltinESMExports();
    const [live, saved] = [freshPath(), freshPath()];
    await saveObjectBuffer(createObjectBuffer({}), saved);
    chmodSync(saved, 0o400);
    const map = () => [mapStore(live), mapStore(live, { readOnly: true }), mapObjectBuffer(saved, { readOnly: true })];
    const leads = (await warningsOf(map)).map((warning) => warning.split(". ")[0]);
    assert.deepEqual(leads, name ? [`${live} is on ${name}`] : []);
  }
}

export function saveWithOldKoffi(path) {
  changeKoffi({ version: "2.16.0" });
  return warningsOf(() => saveObjectBuffer(createObjectBuffer({ count: 2 }), path));
}

/** a save that cannot freeze the live file which it replaces says so */
export async function notFrozen() {
  const path = freshPath();
  mapObjectBuffer(path, { initialValue: { count: 1 } });
  assert.match((await inProcess(import.meta.url, "saveWithOldKoffi", path)).join(), /could not be frozen: .*koffi/);
  assert.equal((await readObjectBuffer(path)).count, 2);
}

/** each function warns once of an option that it does not know */
export async function unknownOptions() {
  const warnings = [];
  process.emitWarning = (message) => warnings.push(message);
  const [heap, store] = [freshPath(), freshPath()];
  for (let round = 0; round < 2; round++) {
    mapObjectBuffer(heap, { initialValue: {}, readonly: true });
    mapStore(store, { max: 5, readOnly: false });
    await readObjectBuffer(heap, { maxsize: 1, shared: true });
    await readStore(store, { maxAge: 5, ttl: 1000 });
  }
  assert.deepEqual(
    warnings.map((warning) => /^(\w+) .* Did you mean "(\w+)"/.exec(warning).slice(1).join(" ")),
    ["mapObjectBuffer readOnly", "mapStore maxEntries", "readObjectBuffer maxSize", "readStore ttl"],
  );
}
