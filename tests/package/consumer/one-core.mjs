import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const DIST = "node_modules/objectheap/dist";
const loaders = { ".js": (name) => import(name), ".cjs": createRequire(import.meta.url) };

for (const [extension, load] of Object.entries(loaders)) {
  const core = await load("objectheap");

  const files = readdirSync(DIST, { recursive: true }).filter((file) => file.endsWith(extension));
  const texts = files.map((file) => readFileSync(join(DIST, file), "utf8"));
  for (const [name, value] of Object.entries(core)) {
    assert.equal(texts.filter((text) => text.includes(String(value))).length, 1, `copies of ${name} in *${extension}`);
  }

  const store = (await load("objectheap/store")).createStore();
  store.set("user", { name: "a" });
  assert(core.isWrapper(store.view("user")));
  assert.throws(() => store.set("user", () => {}), core.UnsupportedValueError);

  const { saveObjectBuffer, readObjectBuffer } = await load("objectheap/node");
  await saveObjectBuffer(core.createObjectBuffer({ saved: true }), "saved.heap");
  assert.deepEqual(core.toPlain(await readObjectBuffer("saved.heap")), { saved: true });
  await assert.rejects(readObjectBuffer("package.json"), core.InvalidBufferError);
}
console.log(JSON.stringify("one core"));
