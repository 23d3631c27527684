import { acquireLockWait, createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer } from "objectheap";
import { toPlain, transaction, transactionAsync, verify } from "objectheap";
import { createLocks } from "objectheap/struct";
import { alike, assert, fails } from "../support/assert.mjs";
import { advance, blockUntil, createCounter, inWorker, reached, sleep } from "../support/workers.mjs";

const HERE = import.meta.url;

export function hold(buffer, holding, release) {
  const state = loadObjectBuffer(buffer);
  transaction(state, () => {
    state.count++;
    advance(holding);
    blockUntil(release);
  });
}

export function holdRecord(buffer, holding, release) {
  createLocks(buffer).withLock(0, () => {
    advance(holding);
    blockUntil(release);
  });
}

export function add(buffer, rounds) {
  const state = loadObjectBuffer(buffer);
  for (let round = 0; round < rounds; round++) transaction(state, () => state.count++);
}

/** Runs `action` while the worker function `holder` keeps a lock of `buffer`. */
async function whileHeld(holder, buffer, action) {
  const [holding, release] = [createCounter(), createCounter()];
  const done = inWorker(HERE, holder, buffer, holding, release);
  await reached(holding);
  await action(() => advance(release));
  advance(release);
  await done;
}

export const tests = {
  async "transactionAsync waits for a worker while the page goes on"() {
    const state = createObjectBuffer({ count: 0 });
    await whileHeld("hold", getUnderlyingArrayBuffer(state), async (release) => {
      let ran = false;
      const waiting = transactionAsync(state, () => ((ran = true), ++state.count));
      for (let turn = 0; turn < 10; turn++) await sleep(5);
      assert(!ran, "It ran while the worker held the lock.");
      release();
      alike(await waiting, 2);
    });
  },

  async "transactionAsync ends at its time-out or its signal"() {
    const state = createObjectBuffer({ count: 0 });
    const increment = (options) => transactionAsync(state, () => state.count++, options);
    await whileHeld("hold", getUnderlyingArrayBuffer(state), async () => {
      await fails(() => increment({ timeout: 50 }), "LockTimeoutError");
      await fails(() => increment({ signal: AbortSignal.timeout(50) }), "TimeoutError");
    });
    alike(state.count, 1);
  },

  async "the page and two workers lose no increment"() {
    const state = createObjectBuffer({ count: 0 });
    let working = true;
    const workers = [0, 1].map(() => inWorker(HERE, "add", getUnderlyingArrayBuffer(state), 100_000));
    const done = Promise.all(workers).finally(() => (working = false));
    let own = 0;
    for (; working; own++) await Promise.all([transactionAsync(state, () => state.count++), sleep(0)]);
    await done;
    alike(state.count, 200_000 + own);
    verify(state);
  },

  async "a synchronous call gives up with LockTimeoutError, even with no time-out"() {
    const state = createObjectBuffer({ count: 0 }, { lockTimeout: Infinity });
    await whileHeld("hold", getUnderlyingArrayBuffer(state), async () => {
      const calls = [
        () => state.count,
        () => (state.count = 9),
        () => transaction(state, () => {}),
        () => toPlain(state),
      ];
      for (const call of calls) {
        const { message } = await fails(call, "LockTimeoutError");
        assert(message.includes("transactionAsync"), `No way out is named in: ${message}`);
      }
      alike(acquireLockWait(1, state, Infinity), "timed-out");
    });
    alike(state.count, 1);
  },

  async "a record's lock gives up too, and withLockAsync waits"() {
    const locks = createLocks(1);
    await whileHeld("holdRecord", locks.buffer, async (release) => {
      await fails(() => locks.lock(0, { timeout: Infinity }), "LockTimeoutError");
      const waiting = locks.withLockAsync(0, (status) => status);
      release();
      alike(await waiting, "acquired");
    });
  },
};
