// Files in a given folder, with nothing that needs a permission of its own.
import assert from "node:assert/strict";
import { chmodSync, readdirSync, statSync } from "node:fs";
import { createObjectBuffer, toPlain, transaction, verify } from "objectheap";
import { flush, mapObjectBuffer, mapStore, readObjectBuffer, readStore } from "objectheap/node";
import { saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { record, times } from "../support/data.cjs";
import { until } from "../support/workers.cjs";

const DATA = { rows: times(500, record) };

export async function snapshots(folder) {
  const [heap, store] = [`${folder}/saved.heap`, `${folder}/saved.store`];
  await saveObjectBuffer(createObjectBuffer({}), heap);
  chmodSync(heap, 0o640);
  await saveObjectBuffer(createObjectBuffer(DATA), heap);
  assert.equal(statSync(heap).mode & 0o777, 0o640);
  assert.deepEqual(toPlain(await readObjectBuffer(heap)), DATA);
  await saveStore(createStore().set("data", DATA), store);
  assert.deepEqual((await readStore(store)).get("data"), DATA);
}

/** It follows `snapshots`. */
export function mapping(folder) {
  const state = mapObjectBuffer(`${folder}/live.heap`, { initialValue: {} });
  const store = mapStore(`${folder}/saved.store`);
  state.data = store.get("data");
  assert.deepEqual(toPlain(state.data), DATA);
  flush(state);
  flush(store);
  verify(state);
}

/** It follows `mapping`, in a process that may not write. */
export function reading(folder) {
  assert.deepEqual(toPlain(mapObjectBuffer(`${folder}/live.heap`, { readOnly: true }).data), DATA);
}

/** The messages of saving and of mapping, or null for one that works. A refusal must leave no file. */
export async function refusals(folder) {
  const messageOf = async (attempt) => {
    const before = readdirSync(folder);
    try {
      await attempt();
      return null;
    } catch (error) {
      assert.deepEqual(readdirSync(folder), before);
      return error.message;
    }
  };
  return {
    saving: await messageOf(() => saveObjectBuffer(createObjectBuffer({}), `${folder}/refused.heap`)),
    mapping: await messageOf(() => mapObjectBuffer(`${folder}/unmapped.heap`, { initialValue: {} })),
  };
}

const TURNS = 12;
const KEYS_A_TURN = 500;

/** Of uneven sizes, so that the file does not end where a page does. */
const bytesOfTurn = (turn) => new Uint8Array(300_001 + 1237 * turn).fill(turn + 1);
const valueOf = (turn, index) => `${turn} ${index} `.repeat(20);

function openBoth(folder, readOnly) {
  const options = readOnly ? { readOnly } : { initialValue: { chunks: [] } };
  return [mapObjectBuffer(`${folder}/grown.heap`, options), mapStore(`${folder}/grown.store`, { readOnly })];
}

function checkTurns(state, store, count) {
  for (let turn = 0; turn < count; turn++) {
    assert.equal(Buffer.compare(state.chunks[turn], bytesOfTurn(turn)), 0, `The bytes of turn ${turn} have changed.`);
    times(KEYS_A_TURN, (index) => assert.equal(store.get(`${turn}-${index}`), valueOf(turn, index)));
  }
}

/** One of `players` processes that take turns to check all that the others have added, and to add more. */
export async function grow(folder, player, players) {
  const [state, store] = openBoth(folder, false);
  transaction(state, () => (state.present = (state.present ?? 0) + 1));
  await until(() => state.present === players && state.isWatched);
  for (let turn = player; turn < TURNS; turn += players) {
    await until(() => state.chunks.length === turn);
    checkTurns(state, store, turn);
    times(KEYS_A_TURN, (index) => store.set(`${turn}-${index}`, valueOf(turn, index)));
    state.chunks.push(bytesOfTurn(turn));
  }
}

/** Follows the files from before they grow, through mappings that only read. */
export async function follow(folder) {
  const [writable] = openBoth(folder, false);
  const [state, store] = openBoth(folder, true);
  writable.isWatched = true;
  for (let count = 1; count <= TURNS; count++) {
    await until(() => state.chunks.length >= count);
    checkTurns(state, store, count);
  }
}

export function checkGrown(folder) {
  const [state, store] = openBoth(folder, false);
  checkTurns(state, store, TURNS);
  assert.equal(store.size, TURNS * KEYS_A_TURN);
  verify(state);
}
