import { collect, createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, memoryStats } from "objectheap";
import { closeObjectBuffer, toPlain, transaction, transactionAsync, verify } from "objectheap";
import { createLocks } from "objectheap/struct";
import { outcome } from "/common/snapshot.js";
import { alike, assert, fails } from "../support/assert.mjs";
import {
  advance,
  blockUntil,
  createCounter,
  inWorker,
  reached,
  sleep,
  startWorker,
  until,
} from "../support/workers.mjs";

const HERE = import.meta.url;
const START = { left: 100, right: 0, log: [] };
/** Long enough for a worker's Web Lock to be granted. */
const SETTLING = 500;

function openBank() {
  const bank = createObjectBuffer(START, { lockTimeout: 15_000 });
  return { bank, buffer: getUnderlyingArrayBuffer(bank), holding: createCounter() };
}

async function expectUntouched(bank) {
  alike(await transactionAsync(bank, () => toPlain(bank)), START);
  verify(bank);
}

export async function holdHalfway(buffer, holding, { settled, release = createCounter() }) {
  if (settled) await sleep(SETTLING);
  const bank = loadObjectBuffer(buffer);
  transaction(bank, () => {
    bank.left -= 30;
    bank.log.push({ note: "a transfer that is under way" });
    advance(holding);
    blockUntil(release);
    bank.right += 30;
  });
}

export function readWhenFree(buffer, waiting) {
  const bank = loadObjectBuffer(buffer);
  advance(waiting);
  return transaction(bank, () => toPlain(bank));
}

export function writeForever(buffer, writing) {
  const bank = loadObjectBuffer(buffer);
  for (let round = 0; ; round++) {
    transaction(bank, () => {
      bank.left--;
      if (bank.log.push(`transfer number ${round}`) > 50) bank.log.length = 0;
      bank.right++;
    });
    if (round === 100) advance(writing);
  }
}

export async function keepWrapper(buffer) {
  await sleep(SETTLING);
  const root = loadObjectBuffer(buffer);
  globalThis.kept = root.big;
  delete root.big;
}

export async function holdRecord(buffer, holding) {
  const locks = createLocks(buffer);
  await sleep(SETTLING);
  locks.lock(1);
  advance(holding);
}

const atAnyAge = (when, settled) => ({
  async [`the page undoes the transaction of a worker that was terminated ${when}`]() {
    const { bank, buffer, holding } = openBank();
    const { worker } = startWorker(HERE, "holdHalfway", [buffer, holding, { settled }]);
    await reached(holding);
    worker.terminate();
    await expectUntouched(bank);
  },

  async [`a blocked worker takes over, with no help from the page, from one that was terminated ${when}`]() {
    const { bank, buffer, holding } = openBank();
    closeObjectBuffer(bank);
    const { worker } = startWorker(HERE, "holdHalfway", [buffer, holding, { settled }]);
    await reached(holding);
    const waiting = createCounter();
    const seen = inWorker(HERE, "readWhenFree", buffer, waiting);
    await reached(waiting);
    worker.terminate();
    alike(await seen, START);
  },

  async [`a slow holder is not taken for dead ${when}`]() {
    const { bank, buffer, holding } = openBank();
    const release = createCounter();
    const { result } = startWorker(HERE, "holdHalfway", [buffer, holding, { settled, release }]);
    await reached(holding);
    const seen = inWorker(HERE, "readWhenFree", buffer, createCounter());
    await fails(() => transactionAsync(bank, () => {}, { timeout: 2500 }), "LockTimeoutError");
    advance(release);
    await result;
    alike([(await seen).right, bank.left, bank.right], [30, 70, 30]);
  },
});

export function lookUntilSpent(buffer) {
  // Looks are spaced by the clock, so a clock that jumps spends the beacon in a moment.
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description.endsWith("skipped time"));
  const skippedTime = globalThis[key]();
  const bank = loadObjectBuffer(buffer);
  for (let look = 0; look < 1000; look++) {
    skippedTime[0] += 1000;
    alike(
      outcome(() => transaction(bank, () => {}, { timeout: 0 })),
      { threw: "LockTimeoutError" },
    );
  }
}

export const tests = {
  async "a holder is not taken for dead when its beacon is spent, and its Web Lock still tells of its death"() {
    const { bank, buffer, holding } = openBank();
    const { worker } = startWorker(HERE, "holdHalfway", [buffer, holding, { settled: true }]);
    await reached(holding);
    await inWorker(HERE, "lookUntilSpent", buffer);
    worker.terminate();
    await expectUntouched(bank);
  },

  ...atAnyAge("after it has yielded", true),
  ...atAnyAge("before it has ever yielded", false),

  async "the page's watch frees a blocked worker where there is no Atomics.waitAsync"() {
    const { bank, buffer, holding } = openBank();
    const { worker } = startWorker(HERE, "holdWithoutWaitAsync", [buffer, holding]);
    await reached(holding);
    const waiting = createCounter();
    const seen = inWorker(HERE, "readWhenFree", buffer, waiting);
    await reached(waiting);
    worker.terminate();
    alike(await seen, START);
    await expectUntouched(bank);
  },

  async "a bundled worker that is terminated in its first job is recovered"() {
    const { bank, buffer, holding } = openBank();
    const worker = new Worker("/bundled-holder.js");
    worker.postMessage({ buffer, holding });
    await reached(holding);
    worker.terminate();
    await expectUntouched(bank);
  },

  async "a bundled worker holds a Web Lock, which tells of its death"() {
    const { buffer, holding } = openBank();
    const locks = createLocks(1);
    const worker = new Worker("/bundled-holder.js");
    worker.postMessage({ buffer, holding, lockBuffer: locks.buffer, settling: SETTLING });
    await reached(holding);
    worker.terminate();
    alike(await locks.withLockAsync(0, (status) => status), "recovered");
  },

  async "totals hold while busy writers are terminated one after another"() {
    const { bank, buffer } = openBank();
    for (let round = 0; round < 4; round++) {
      const writing = createCounter();
      const writers = [0, 1].map(() => startWorker(HERE, "writeForever", [buffer, writing]).worker);
      await reached(writing, 2);
      for (const writer of writers) writer.terminate();
      alike(await transactionAsync(bank, () => bank.left + bank.right), 100);
    }
    await transactionAsync(bank, () => verify(bank));
    assert(await transactionAsync(bank, () => bank.right >= 800), "Committed transfers were lost.");
  },

  async "what a terminated worker held is freed"() {
    const root = createObjectBuffer({ big: ["x".repeat(1_000_000)] });
    const { worker, result } = startWorker(HERE, "keepWrapper", [getUnderlyingArrayBuffer(root)]);
    await result;
    collect(root);
    assert(memoryStats(root).used > 1_000_000, "The value was freed under a living worker.");
    worker.terminate();
    await until(() => (collect(root), memoryStats(root).used < 100_000));
    verify(root);
  },

  async "a record's lock is recovered from a terminated worker"() {
    const locks = createLocks(2);
    const holding = createCounter();
    const { worker } = startWorker(HERE, "holdRecord", [locks.buffer, holding]);
    await reached(holding);
    alike(locks.tryLock(1), false);
    worker.terminate();
    alike(await locks.withLockAsync(1, (status) => status), "recovered");
  },
};

export function holdWithoutWaitAsync(buffer, holding) {
  delete Atomics.waitAsync;
  return holdHalfway(buffer, holding, { settled: true });
}
