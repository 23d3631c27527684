// Slow and dead holders, with nothing that needs a permission of its own. A heap is in memory, or else at a path.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { acquireLock, closeObjectBuffer, createObjectBuffer, getUnderlyingArrayBuffer } from "objectheap";
import { loadObjectBuffer, toPlain, transaction, transactionAsync, verify } from "objectheap";
import { mapObjectBuffer } from "objectheap/node";
import { createLocks } from "objectheap/struct";
import { advance, block, createCounter, reached, startWorker } from "../support/workers.cjs";

const BEFORE = { left: 100, right: 0 };
const AFTER = { left: 70, right: 30 };
const SLOW = 1500;

const open = (place) => (typeof place === "string" ? mapObjectBuffer(place) : loadObjectBuffer(place));

async function startHolder(name, path, ...args) {
  const bank = path ? mapObjectBuffer(path, { initialValue: BEFORE }) : createObjectBuffer(BEFORE);
  const holding = createCounter();
  const holder = startWorker(import.meta.url, name, [path || getUnderlyingArrayBuffer(bank), holding, ...args]);
  await reached(holding);
  return { bank, holder };
}

export function transfer(place, holding, manner) {
  const bank = open(place);
  transaction(bank, () => {
    bank.left -= 30;
    advance(holding);
    if (manner === "asleep") block(SLOW);
    else for (const end = Date.now() + SLOW; Date.now() < end;);
    bank.right += 30;
  });
}

export async function slowHolder(path) {
  const { bank, holder } = await startHolder("transfer", path, "asleep");
  assert.deepEqual(toPlain(bank), AFTER);
  await holder.result;
  verify(bank);
}

/** Deno lets a busy worker run on after `terminate`, and its transfer must then be whole. Elsewhere it is undone. */
export async function terminatedWhileBusy(path) {
  const { bank, holder } = await startHolder("transfer", path, "busy");
  void holder.kill();
  assert.deepEqual(await transactionAsync(bank, () => toPlain(bank)), "Deno" in globalThis ? AFTER : BEFORE);
  verify(bank);
}

export function holdIdly(place, holding, lockBuffer) {
  // The second file gets the descriptors' numbers of the first.
  closeObjectBuffer(open(place));
  assert.ok(acquireLock(1, (globalThis.kept = open(place))));
  createLocks(lockBuffer).lock(0);
  advance(holding);
  return new Promise(() => setInterval(() => {}, 1000));
}

async function killIdleHolder(path) {
  const locks = createLocks(1);
  const { bank, holder } = await startHolder("holdIdly", path, locks.buffer);
  assert.throws(() => transaction(bank, () => {}, { timeout: 100 }), { name: "LockTimeoutError" });
  assert.equal(locks.tryLock(0), false);
  await holder.kill();
  return { bank, locks };
}

export async function deadHolder(path) {
  const { bank, locks } = await killIdleHolder(path);
  transaction(bank, () => bank.left++);
  verify(bank);
  if (!path) assert.equal(locks.lock(0), "recovered");
}

/** Where no death can be proved, nothing is taken over, and the errors name `remedy`. */
export async function unprovenDeath(remedy) {
  const { bank, locks } = await killIdleHolder();
  await sleep(100);
  const expected = { name: "LockTimeoutError", message: new RegExp(`may have died.*${remedy}`) };
  assert.throws(() => locks.lock(0, { timeout: 200 }), expected);
  assert.throws(() => transaction(bank, () => {}, { timeout: 200 }), expected);
}
