import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { closeObjectBuffer, createObjectBuffer, toPlain, verify } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, readStore, saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { MB, record, times } from "../support/data.cjs";
import { freshPath } from "./support/processes.mjs";

const PIECE = 100 * MB;

function addPieces(state, count) {
  const bytes = new Uint8Array(PIECE);
  times(count, () => state.push({ bytes: bytes.fill(state.length), record: record(state.length) }));
}

function checkPieces(state, count) {
  assert.equal(state.length, count);
  state.forEach(({ bytes, record: found }, index) => {
    assert.deepEqual([bytes.length, bytes[0], bytes.at(-1), toPlain(found)], [PIECE, index, index, record(index)]);
  });
  verify(state);
}

/** Saves, reads, maps and grows a heap. With 23 pieces it passes 2 GiB, and needs 10 GB of memory. */
export async function hugeFile(count) {
  const path = freshPath();
  const original = createObjectBuffer([]);
  addPieces(original, count);
  await saveObjectBuffer(original, path);
  const { size } = statSync(path);
  assert.ok(size > count * PIECE);
  checkPieces(await readObjectBuffer(path), count);
  const mapped = mapObjectBuffer(path);
  addPieces(mapped, 2);
  checkPieces(mapped, count + 2);
  closeObjectBuffer(mapped);
  return { size };
}

/** The same for a store, which passes 2 GiB with 2,100 entries. */
export async function hugeStoreFile(count) {
  const path = freshPath();
  const original = createStore();
  const bytes = new Uint8Array(MB);
  times(count, (index) => original.set(`${index}`, bytes.fill(index)));
  await saveStore(original, path);
  original.close();
  const { size } = statSync(path);
  assert.ok(size > count * MB);
  for (const open of [readStore, mapStore]) {
    const store = await open(path);
    times(count, (index) => assert.ok(Buffer.compare(store.get(`${index}`), bytes.fill(index)) === 0));
    store.close();
  }
  return { size };
}
