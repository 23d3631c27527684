import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { toPlain, verify } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, readStore } from "objectheap/node";
import { times } from "../support/data.cjs";
import { checkEveryKind, checkLinks } from "./support/every-kind.mjs";
import { freshPath } from "./support/processes.mjs";
import { checkVersion2Kinds } from "./support/version-2-kinds.mjs";

const FIXTURES = join(import.meta.dirname, "fixtures");

/** Opens a copy of each fixture of a kind with each opener, and gives it with its format version. */
async function* opened(kind, openers) {
  const names = readdirSync(FIXTURES).filter((name) => name.endsWith(`.${kind}.gz`));
  assert.ok(names.length >= 6);
  for (const name of names) {
    for (const open of openers) {
      const path = freshPath();
      writeFileSync(path, gunzipSync(readFileSync(join(FIXTURES, name))));
      yield [await open(path), parseInt(name.slice(1))];
    }
  }
}

/** the heap files of every format version open, and can be changed */
export async function heaps() {
  for await (const [state, version] of opened("heap", [readObjectBuffer, mapObjectBuffer])) {
    checkEveryKind(toPlain(state.kinds));
    checkLinks(state.kinds);
    verify(state);
    if (version >= 2) checkVersion2Kinds(toPlain(state.version2));
    const { queue, entries, ...rest } = state.changed;
    assert.deepEqual(
      [[...queue], queue.named, [...entries], rest],
      [[2, 3, 4, 5], "property", [1, 3], { added: 1, more: 2 }],
    );
    state.kinds = times(20_000);
    verify(state);
  }
}

/** so do the store files */
export async function stores() {
  for await (const [store, version] of opened("store", [readStore, mapStore])) {
    checkEveryKind(store.peek("kinds"));
    if (version >= 2) {
      checkVersion2Kinds(store.peek("version 2"));
      store.delete("version 2");
    }
    const { expiresAt, staleAt } = store.describe("expiring");
    assert.deepEqual([(expiresAt - staleAt) / (365 * 24 * 3_600_000), store.peek("expiring")], [100, 3]);
    assert.deepEqual([...store.evict({ count: 9 }).keys()], ["kinds", "expiring", "used last"]);
    times(200, (index) => store.set(`key ${index}`, { index }));
    assert.equal(store.size, 100);
    verify(store.view("key 199"));
  }
}
