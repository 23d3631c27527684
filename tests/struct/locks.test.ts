import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { createLocks, f64, struct } from "../../src/struct";
import { makeIdentity, WEB_LOCK_HELD, WEB_LOCK_REQUESTED } from "../../src/sync/identity";
import * as liveness from "../../src/sync/liveness";
import { atomicsWaiter } from "../../src/sync/waiting";

const workers: Worker[] = [];
function start(job: string, locks, more = {}) {
  const workerData = { job, locks: locks.buffer, ...more };
  workers.push(new Worker(join(__dirname, "support/lock-worker.mjs"), { workerData }));
  return workers.at(-1)!;
}
const next = async (worker) => (await once(worker, "message"))[0];
async function heldByWorker(job = "hold") {
  const locks = createLocks(2);
  const owner = start(job, locks);
  expect(await next(owner)).toBe("acquired");
  return { locks, owner };
}

afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(workers.splice(0).map((worker) => worker.terminate()));
});

test("four workers lose no update", async () => {
  const counters = struct({ n: f64 }).array(2, { shared: true });
  const locks = createLocks(2);
  await Promise.all([1, 2, 3, 4].map(() => next(start("count", locks, { records: counters.buffer, rounds: 100_000 }))));
  expect([...counters.column("n")]).toEqual([200_000, 200_000]);
});

test("only the owner can unlock, and other locks stay free", async () => {
  const { locks, owner } = await heldByWorker();
  expect(() => locks.unlock(0)).toThrow("Only its holder");
  expect(() => locks.unlock(1)).toThrow("Only its holder");
  expect([locks.tryLock(0), locks.tryLock(1)]).toEqual([false, "acquired"]);
  owner.postMessage("unlock");
  expect(locks.lock(0)).toBe("acquired");
});

test("a wait for a live owner times out", async () => {
  const { locks } = await heldByWorker();
  const timedOut = { name: "LockTimeoutError", message: expect.stringContaining("Lock 0") };
  expect(() => locks.lock(0, { timeout: 50 })).toThrow(expect.objectContaining(timedOut));
  const [first, second] = [80, 10].map((timeout) => locks.withLockAsync(0, () => {}, { timeout }));
  await expect(second).rejects.toMatchObject(timedOut);
  await expect(first).rejects.toMatchObject(timedOut);
});

const TAKERS = [
  ["lock", (locks) => locks.lock(0)],
  ["withLockAsync", (locks) => locks.withLockAsync(0, (status) => status)],
] as const;

test.each(TAKERS)("%s takes over from an owner that dies during the wait", async (_name, take) => {
  const { locks } = await heldByWorker("dieSoon");
  expect(await take(locks)).toBe("recovered");
});

describe("under fake timers", () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());
  const timedOut = { name: "LockTimeoutError" };
  const queueTwo = (locks, timeouts) =>
    Promise.all(
      timeouts.map((timeout) => expect(locks.withLockAsync(0, () => {}, { timeout })).rejects.toMatchObject(timedOut)),
    );

  test("waits time out in real time, or as soon as the timers are advanced", async () => {
    const { locks } = await heldByWorker();
    expect(() => locks.lock(0, { timeout: 30 })).toThrow("not free within 30 ms");
    await queueTwo(locks, [50, 10]);
    const hours = queueTwo(locks, [7_200_000, 3_600_000]);
    jest.advanceTimersByTime(7_200_000);
    await hours;
    expect(jest.getTimerCount()).toBe(0);
  });

  test.each(TAKERS)("%s takes over from an owner that dies", async (_name, take) => {
    const { locks } = await heldByWorker("dieSoon");
    expect(await take(locks)).toBe("recovered");
    expect(jest.getTimerCount()).toBe(0);
  });
});

test("of several waiters, exactly one is told that the owner was terminated", async () => {
  const { locks, owner } = await heldByWorker();
  const statuses = Promise.all([1, 2, 3].map(() => next(start("wait", locks))));
  await sleep(200);
  await owner.terminate();
  expect((await statuses).sort()).toEqual(["acquired", "acquired", "recovered"]);
});

test("tryLock takes over from a dead owner", async () => {
  const { locks, owner } = await heldByWorker("dieSoon");
  await once(owner, "exit");
  await sleep(50);
  expect(locks.tryLock(0)).toBe("recovered");
});

test("withLock returns the result, and unlocks when fn throws or is async", async () => {
  const locks = createLocks(1);
  const body = jest.fn();
  expect(locks.withLock(0, () => 5)).toBe(5);
  expect(() => locks.withLock(0, () => JSON.parse("{"))).toThrow("JSON");
  expect(() => locks.withLock(0, () => Promise.resolve(body()))).toThrow("withLockAsync");
  await expect(locks.withLockAsync(0, () => Promise.reject(new Error("no")))).rejects.toThrow("no");
  expect(locks.tryLock(0)).toBe("acquired");
});

test("a thread that locks twice is told at once, also through another object", () => {
  const locks = createLocks(1);
  const again = createLocks(structuredClone(locks.buffer));
  locks.lock(0);
  expect(() => again.lock(0)).toThrow("already holds lock 0");
  expect(again.tryLock(0)).toBe(false);
  again.unlock(0);
});

test("tasks of one thread take turns, in order", async () => {
  const locks = createLocks(1);
  const log: number[] = [];
  const task = (_, n) =>
    locks.withLockAsync(0, async () => {
      log.push(n);
      await Promise.resolve();
      log.push(n);
    });
  await Promise.all(Array.from({ length: 2000 }, task));
  expect(log).toEqual(Array.from({ length: 4000 }, (_, i) => i >> 1));
});

test("a thread that may not block never sleeps, and gives up even with no time-out", async () => {
  const { locks } = await heldByWorker();
  jest.spyOn(atomicsWaiter, "canBlock").mockReturnValue(false);
  const wait = jest.spyOn(atomicsWaiter, "wait");
  expect(() => locks.lock(0, { timeout: Infinity })).toThrow("use withLockAsync()");
  expect(wait).not.toHaveBeenCalled();
});

test("a browser's worker still holds its locks when its identity changes, and others see the final one", async () => {
  let own = makeIdentity(WEB_LOCK_REQUESTED, 1, 2);
  const spy = jest.spyOn(liveness, "threadLiveness");
  spy.mockReturnValue({ identity: () => own, isDead: () => false, identityReady: Promise.resolve() });
  const locks = createLocks(2);
  locks.lock(0);
  locks.lock(1);
  own = makeIdentity(WEB_LOCK_HELD, 1, 2);
  locks.unlock(0);
  await sleep(0);
  spy.mockReturnValue({ identity: () => makeIdentity(WEB_LOCK_HELD, 3, 4), isDead: (identity) => identity === own });
  const other = createLocks(locks.buffer);
  expect([other.tryLock(0), other.tryLock(1)]).toEqual(["acquired", "recovered"]);
});

test.each([
  [() => createLocks(2).lock(2), "Index 2 is out of bounds"],
  [() => createLocks(2).tryLock(-1), "Index -1 is out of bounds"],
  [() => createLocks(2).lock(0, { timeout: -1 }), "timeout"],
  [() => createLocks(1.5), "The count of locks"],
  [() => createLocks(new ArrayBuffer(32) as any), "but got an ArrayBuffer"],
  [() => createLocks(new SharedArrayBuffer(32)), "holds no locks"],
])("%s is refused", (act, message) => {
  expect(act).toThrow(message);
});
