// The command, run as users run it.
import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, watch, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { createObjectBuffer, registerClass, toPlain } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { record, times } from "../../support/data.cjs";

const packageFile = new URL("../../../package.json", import.meta.url);
const { bin, version } = JSON.parse(readFileSync(packageFile, "utf8"));
const COMMAND = fileURLToPath(new URL(bin.objectheap, packageFile));

const folder = mkdtempSync(join(tmpdir(), "objectheap-command-"));
process.chdir(folder);
process.on("exit", () => rmSync(folder, { recursive: true }));

function run(args, input) {
  return spawnSync(process.execPath, [COMMAND, ...args], { input, encoding: "utf8", maxBuffer: 2 ** 26 });
}

function output(args, input) {
  const { status, stdout, stderr } = run(args, input);
  assert.deepEqual([status, stderr], [0, ""]);
  return stdout;
}

function assertFails(args, code, message) {
  const { status, stdout, stderr } = run(args);
  assert.match(stderr, message);
  assert.deepEqual([status, stdout], [code, ""]);
}

/** import reads JSON, JSON Lines, gzip and standard input, and makes a snapshot that can be read and mapped */
export async function importing() {
  const rows = times(50, record).slice(1);
  const json = JSON.stringify(rows, undefined, 2);
  const lines = rows.map((row) => JSON.stringify(row)).join("\r\n");
  const files = { "a.json": json, "a.NDJSON": lines, "a.jsonl.gz": gzipSync(lines), "unpacked.json.gz": json };
  files["members.json.gz"] = Buffer.concat([gzipSync(json.slice(0, 9)), gzipSync(json.slice(9)), Buffer.alloc(3e6)]);
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(name, content);
    assert.equal(output(["import", name, "a.heap"]), "");
    assert.deepEqual(toPlain(await readObjectBuffer("a.heap")), rows);
  }
  output(["import", "--lines", "-", "b.heap"], gzipSync(lines));
  assert.deepEqual(toPlain(await readObjectBuffer("b.heap")), rows);
}

/** import does not replace a live heap */
export async function keepingALiveHeap() {
  const rows = times(50, record);
  writeFileSync("a.json", JSON.stringify(rows));
  output(["import", "a.json", "b.heap"]);
  assert.equal(mapObjectBuffer("b.heap").push(record(1)), rows.length + 1);
  assertFails(["import", "a.json", "b.heap"], 1, /b\.heap: it is a live heap/);
  assert.equal((await readObjectBuffer("b.heap")).length, rows.length + 1);
}

/** a failed import names the cause, and leaves every file as it was */
export function failing() {
  output(["import", "-", "old.heap"], "[1]");
  const files = {
    "two.json": "{}\n{}",
    "cut.json.gz": gzipSync("[1,2,3]").subarray(0, -6),
    "joined.jsonl.gz": Buffer.concat([gzipSync("1\n"), Buffer.alloc(100), gzipSync("2\n")]),
    "far.jsonl.gz": Buffer.concat([gzipSync("1\n"), Buffer.alloc(3e6), gzipSync("2\n")]),
    "data.tar.gz": gzipSync(`${"data.json".padEnd(257, "\0")}ustar`.padEnd(1024, "\0")),
    "indented.jsonl": '{\n  "a": 1\n}\n',
    "other.json": "[]",
    "none.jsonl": "",
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(name, content);
  const contents = () => readdirSync(".").map((name) => [name, readFileSync(name)]);
  const before = contents();
  assertFails(["import", "two.json", "old.heap"], 1, /two\.json: line 2, column 1: a second value.*use --lines/);
  assertFails(["import", "cut.json.gz", "new.heap"], 1, /gzip data is cut off/);
  for (const name of ["joined.jsonl.gz", "far.jsonl.gz"])
    assertFails(["import", name, "new.heap"], 1, /more data follows the padding/);
  assertFails(["import", "data.tar.gz", "new.heap"], 1, /tar archive/);
  assertFails(["import", "indented.jsonl", "new.heap"], 1, /indented JSON.*Rename it to end in \.json/);
  assertFails(["import", "--lines", "indented.jsonl", "new.heap"], 1, /indented JSON.*Leave out --lines/);
  assertFails(["import", "none.jsonl", "old.heap"], 1, /empty/);
  assertFails(["import", "missing.json", "new.heap"], 1, /missing\.json.*no such file/);
  assertFails(["import", "other.json", "no/such.heap"], 1, /cannot write no\/such\.heap/);
  assertFails(["import", "other.json", "two.json"], 1, /is not a heap/);
  assertFails(["export", "other.json"], 1, /not a file of objectheap/);
  assert.deepEqual(contents(), before);
}

/** import warns of each number that it changes, and with --bigints export gives the same integers */
export function largeNumbers() {
  const json = "[7000000000000000001,\n-7000000000000000002,1e400]";
  const plain = run(["import", "-", "a.heap"], json);
  assert.equal(plain.status, 0);
  assert.match(plain.stderr, /2 integers were rounded.* 7000000000000000001, at line 1, column 2\. Use --bigints/);
  assert.match(plain.stderr, /1 number overflowed: 1e400, at line 2, column 22/);
  assert.match(run(["import", "--bigints", "-", "a.heap"], json).stderr, /^[^\n]*1 number overflowed[^\n]*\n$/);
  assert.equal(output(["export", "--bigints", "a.heap"]), "[7000000000000000001,-7000000000000000002,null]\n");
  output(["import", "-", "a.heap"], "[9007199254740992,-1000000000000000000000,1.5e300]");
  // This one is a double, but it is printed as 1152921504606847000.
  assert.match(run(["import", "-", "a.heap"], `[${2n ** 60n}]`).stderr, /1 integer was rounded/);
}

/** export fails if its file cannot take the whole text, however little is missing */
export async function fullFile() {
  if (process.platform === "win32") return;
  await saveObjectBuffer(createObjectBuffer(["a".repeat(3000)]), "a.heap");
  const script = 'ulimit -f 1 && exec "$0" "$1" export a.heap > out.json';
  const { status, stderr } = spawnSync("sh", ["-c", script, process.execPath, COMMAND], { encoding: "utf8" });
  assert.match(stderr, /cannot write standard output: EFBIG/);
  assert.equal(status, 1);
}

/** an import that is interrupted, while it reads or while it writes, leaves no file */
export async function interrupting() {
  for (const stage of ["reading", "writing"]) {
    const child = spawn(process.execPath, [COMMAND, "import", "-", "big.heap"]);
    const watcher = watch(".", () => (watcher.close(), child.kill("SIGTERM")));
    await new Promise((resolve) => child.stdin.write(`[${"[],".repeat(2e6)}`, resolve));
    if (stage === "reading") child.kill("SIGTERM");
    else child.stdin.end("0]");
    assert.deepEqual(await once(child, "exit"), [null, "SIGTERM"]);
    watcher.close();
    assert.deepEqual(readdirSync("."), []);
  }
}

/** export prints the contents of every kind of value, with no class registered, and changes no byte */
export async function exporting() {
  class Point {
    x = 1;
  }
  registerClass("Point", Point);
  registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
  const error = Object.assign(new RangeError("too far", { cause: [1] }), { code: 7, stack: "here" });
  const bytes = Buffer.from(times(20_000));
  const map = new Map([["text", 1n << 70n]]).set(5, new Set([{ a: undefined }, 2]));
  const value = { map, bytes, date: new Date(0), pattern: /a/g, error, point: new Point(), url: new URL("file:///a") };
  await saveObjectBuffer(createObjectBuffer(value), "a.heap");
  const saved = readFileSync("a.heap");
  const expected = {
    map: [
      ["text", "1180591620717411303424"],
      [5, [{}, 2]],
    ],
    bytes: bytes.toString("base64"),
    date: "1970-01-01T00:00:00.000Z",
    pattern: "/a/g",
    error: { name: "RangeError", message: "too far", stack: "here", cause: [1], code: 7 },
    point: { x: 1 },
    url: "file:///a",
  };
  assert.deepEqual(JSON.parse(output(["export", "a.heap"])), expected);
  assert.equal(output(["export", "a.heap", "map", "--space", "2"]), `${JSON.stringify(expected.map, undefined, 2)}\n`);
  assert.equal(output(["export", "a.heap", "map", "5", "--lines"]), "{}\n2\n");
  assert.equal(output(["export", "a.heap", "point", "x"]), "1\n");
  assertFails(["export", "a.heap", "point", "x", "y"], 3, /no value under the key "y" in \["point","x"\]/);
  assertFails(["export", "a.heap", "point.x"], 3, /Give each key as an argument of its own/);
  assertFails(["export", "a.heap", "out.json"], 3, /To write a file, use > out\.json/);
  assertFails(["export", "a.heap", "map", "5", "0"], 3, /Keys lead only through objects, arrays and Maps/);
  assert.match(
    output(["info", "a.heap"]),
    /heap, snapshot\nFormat +version 2\n[^]*Check +passed[^]*\nview +1 +20,024 /,
  );
  assert.deepEqual(readFileSync("a.heap"), saved);
}

/** export and info read a store, saved or live */
export async function stores() {
  const fill = (store) => store.set("b", { list: [1, 2] }).set("a", "text");
  await saveStore(fill(createStore({ maxEntries: 1000 })), "snapshot");
  const saved = readFileSync("snapshot");
  fill(mapStore("live", { maxEntries: 1000 }));
  for (const kind of ["snapshot", "live"]) {
    assert.equal(output(["export", kind]), '{"a":"text","b":{"list":[1,2]}}\n');
    assert.equal(output(["export", kind, "b", "list", "1"]), "2\n");
    assert.match(
      output(["info", kind]),
      RegExp(`store, ${kind}\nFormat +version 2\nEntries +2\n[^]*maxEntries +1,000`),
    );
  }
  assert.deepEqual(readFileSync("snapshot"), saved);
}

/** info fails on a damaged file, and export ends quietly when its reader does */
export async function damageAndPipes() {
  await saveObjectBuffer(createObjectBuffer(times(20_000, record)), "a.heap");
  const child = spawn(process.execPath, [COMMAND, "export", "a.heap"]);
  const errors = child.stderr.toArray();
  await once(child.stdout, "data");
  child.stdout.destroy();
  assert.deepEqual([await once(child, "close"), await errors], [[0, null], []]);

  const bytes = readFileSync("a.heap");
  bytes[50_000] ^= 1;
  writeFileSync("a.heap", bytes);
  assertFails(["info", "a.heap"], 1, /a\.heap: it is damaged/);
}

/** it has help and a version, and refuses wrong usage with its own exit code */
export function usage() {
  assert.match(readFileSync(COMMAND, "utf8"), /^#!\/usr\/bin\/env node\n/);
  assert.match(output(["--help"]), /objectheap import[^]*Exit codes/);
  assert.equal(output(["--version"]), `${version}\n`);
  for (const args of [[], ["frobnicate"], ["import", "a"], ["info", "a", "--pretty"], ["export", "a", "--space=x"]]) {
    assertFails(args, 2, /objectheap --help/);
  }
  for (const command of ["export", "info"]) assertFails([command, "-"], 2, /cannot read standard input/);
}

/** a terminal gets a progress bar, which a summary replaces */
export function terminal() {
  writeFileSync("a.json", "[1]");
  const asTerminal = "data:text/javascript,process.stderr.isTTY=true";
  const args = ["--import", asTerminal, COMMAND, "import", "a.json", "a.heap"];
  const { stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", env: { TERM: "xterm" } });
  const shown = stderr.split("\r\x1b[K");
  assert.match(shown[1], /^Reading \[#+\] 100% of 3 B$/);
  assert.match(shown.at(-1), /^Wrote a\.heap \([\d.]+ kB\)\.\n$/);
  assert.equal(stdout, "");
}
