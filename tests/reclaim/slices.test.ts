// Freeing and marking are made to pause wherever they can, and a second attachment plays the other threads meanwhile.
import { watchStores } from "../memory/stores";
import * as objectheap from "../../src";
import { attachAnew, rootOf } from "../../src/api/attach";
import { hostOf } from "../../src/api/hosts";
import { FORMAT, NEXT_COLLECT, OVERCOUNTED, SUSPECTS, THREAD_COUNT } from "../../src/memory/header";
import { mustWritersWait, Slices, STEPS } from "../../src/reclaim/slices";
import { holderOf } from "../../src/state/holder-lookup";
import { seatAt } from "../../src/sync/threads";
import { copyOf, used } from "../support/heaps";
import { seededRandom } from "../support/random.cjs";
import { sampleOf } from "../support/sampling";

const { closeObjectBuffer, collect, createObjectBuffer, DisposedError, disposeWrapperObject, freeze } = objectheap;
const { fromHandle, getUnderlyingArrayBuffer, loadObjectBuffer, scope, toHandle, toPlain, verify } = objectheap;

let mockInPause: (() => void) | undefined;

jest.mock("../../src/state/giving-way", () => {
  const actual = jest.requireActual("../../src/state/giving-way");
  return {
    ...actual,
    isAwaited: (heap) => mockInPause !== undefined && actual.mayGiveWay(heap),
    giveWay: (heap) => actual.giveWay(heap, mockInPause),
  };
});

beforeAll(() => {
  jest.spyOn(Slices.prototype, "isOver").mockImplementation(function (this: any) {
    return this.time > 0;
  });
});

/** Runs `run` with `inPause` called in each of its pauses, and returns their number. `inPause` does not pause. */
function withPauses(run: () => unknown, inPause: (count: number) => unknown): number {
  let count = 0;
  const pause = () => {
    mockInPause = undefined;
    inPause(count++);
    mockInPause = pause;
  };
  mockInPause = pause;
  try {
    run();
  } finally {
    mockInPause = undefined;
  }
  return count;
}

const times = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));
const node = (id: number): any => ({ id, text: `the text of node ${id}`, inner: { id }, [`key of ${id % 3}`]: 0 });

function ring(first: number, length: number) {
  const nodes = times(length, (index) => node(first + index));
  nodes.forEach((each, index) => (each.next = nodes[(index + 1) % length]));
  return nodes;
}

function expectWhole(start: any): void {
  const met = new Set();
  for (let each = toPlain(start); each !== undefined && !met.has(each); each = each.next) {
    met.add(each);
    expect([each.text, each.inner.id]).toEqual([`the text of node ${each.id}`, each.id]);
  }
}

/** `own` is the root for the thread that frees, and `other` for the rest. Handles lead to the wrappers of `other`. */
function twoThreads(doomed: object[]) {
  const other: any = createObjectBuffer({ live: ring(100, 3), doomed: null, kept: null }, { size: 1, lockTimeout: 0 });
  const empty = used(other);
  other.doomed = doomed;
  const handles = scope(() => other.doomed.filter((each) => typeof each === "object").map(toHandle));
  handles.push(scope(() => toHandle(other.doomed)));
  const buffer = getUnderlyingArrayBuffer(other);
  // No collection is to start by itself.
  new Int32Array(buffer)[NEXT_COLLECT] = 2 ** 30;
  const own: any = rootOf(attachAnew(hostOf(buffer)));
  const expectEmptied = (root = other) => {
    root.doomed = root.kept = null;
    collect(root);
    verify(root);
    expect(used(root)).toBe(empty);
  };
  return { own, other, handles, buffer, expectEmptied };
}

function tryHandle(handle: any): any {
  try {
    return fromHandle(handle);
  } catch (error) {
    if (error instanceof DisposedError) return undefined;
    throw error;
  }
}

const JOBS: Record<string, [doomed: () => any[], run: (root: any) => unknown]> = {
  "a delete": [() => times(6, node), (root) => (root.doomed = null)],
  "the delete of a long array": [
    () => times(2 * STEPS + 1, (index) => (index % 700 === 0 ? node(index) : index)),
    (root) => (root.doomed = null),
  ],
  "a collection": [() => [...ring(0, 3), ...ring(10, 2)], (root) => [(root.doomed = null), collect(root)]],
};

describe.each(Object.keys(JOBS))("%s in slices", (name) => {
  const [doomed, job] = JOBS[name];
  const pauseNumbers = () => {
    const { own } = twoThreads(doomed());
    return times(
      withPauses(() => job(own), jest.fn()),
      (index) => index,
    );
  };

  test("frees everything, and leaves the counts exact", () => {
    const { own, other, buffer, expectEmptied } = twoThreads(doomed());
    const pauses = withPauses(
      () => job(own),
      () => verify(other),
    );
    expect(pauses).toBeGreaterThan(10);
    expect(new Int32Array(buffer)[SUSPECTS] & OVERCOUNTED).toBe(0);
    const after = used(other);
    expectEmptied();
    expect(used(other)).toBe(after);
  });

  test("is finished later if the lock is lost, in whichever pause", () => {
    for (const chosen of new Set([0, 1, 2, 3, ...sampleOf(pauseNumbers(), 8)])) {
      const { own, other, expectEmptied } = twoThreads(doomed());
      const keepLock = (count) => count === chosen && expect(objectheap.acquireLock(1, other)).toBe(true);
      try {
        withPauses(() => job(own), keepLock);
      } catch (error) {
        // A write has committed by then, so only `collect` may fail.
        expect([name, error.name]).toEqual(["a collection", "UnsupportedOperationError"]);
      }
      expect(objectheap.releaseLock(1, other)).toBe(true);
      verify(other);
      const after = used(own);
      expectEmptied(own);
      if (name !== "a collection") expect(used(own)).toBe(after);
    }
  });

  test("spares what a handle has found, in whichever pause", () => {
    let found = 0;
    for (const chosen of sampleOf(pauseNumbers(), 25)) {
      const { own, other, handles, expectEmptied } = twoThreads(doomed());
      let value: any;
      withPauses(
        () => job(own),
        (count) => count === chosen && (value = tryHandle(handles[chosen % handles.length])),
      );
      verify(other);
      if (value !== undefined) {
        found++;
        expect(fromHandle(toHandle(value))).toBe(value);
        [toPlain(value)].flat().forEach((each) => typeof each === "object" && expect(each.inner.id).toBe(each.id));
        disposeWrapperObject(value);
      }
      expectEmptied();
    }
    expect(found).toBeGreaterThan(0);
  });

  test("stays right whatever others do in its pauses", () => {
    for (const seed of sampleOf([...Array(100).keys()], 12)) {
      const { own, other, handles, expectEmptied } = twoThreads(doomed());
      const { below, pick } = seededRandom(seed);
      const held = new Set<any>();
      const hold = (value) => value !== undefined && held.add(value);
      const some = () => pick([...held]);
      const letGo = (value) => held.delete(value) && disposeWrapperObject(value);
      const actions = [
        () => hold(tryHandle(pick(handles.slice(0, -1)))),
        () => hold(tryHandle(pick(handles.slice(0, -1)))),
        () => {
          const from = some();
          hold(from?.next);
          if (from?.next !== from) letGo(from);
        },
        () => letGo(some()),
        () => (other.kept = some()),
        () => (other.kept = ring(50, 1 + below(300))[0]),
        () => collect(other),
      ].slice(0, 4 + (seed % 4));
      withPauses(
        () => job(own),
        () => below(12) === 0 && [pick(actions)(), verify(other)],
      );
      verify(other);
      held.forEach(expectWhole);
      scope(() => [other.kept && expectWhole(other.kept), expectWhole(other.live[0])]);
      held.forEach(letGo);
      expectEmptied();
    }
  });

  test("loses nothing if its thread dies at any store", () => {
    const { own, buffer, expectEmptied } = twoThreads(doomed());
    const deaths: SharedArrayBuffer[] = [];
    const die = () => deaths.push(copyOf(buffer, SharedArrayBuffer));
    let stores = 0;
    // A pause makes the same few stores each time, so a stride that is prime to their number meets each of them.
    watchStores(
      holderOf(own)!.heap,
      () => withPauses(() => job(own), die),
      () => stores++ % 7 === 0 && die(),
    );
    for (const death of sampleOf(deaths, 60)) {
      const words = new Int32Array(death);
      for (let index = 0; index < THREAD_COUNT; index++) if (words[seatAt(index) + 1]) words.set([1, 0], seatAt(index));
      const survivor: any = loadObjectBuffer(death);
      verify(survivor);
      scope(() => expectWhole(survivor.live[0]));
      expectEmptied(survivor);
      closeObjectBuffer(survivor);
    }
  });

  test("writes no more once another thread has frozen the heap", () => {
    for (const chosen of sampleOf(pauseNumbers(), 12)) {
      const { own, other, buffer } = twoThreads(doomed());
      let frozen: Buffer | undefined;
      const bytes = () => Buffer.from(copyOf(buffer));
      const freezeOnce = (count) => count === chosen && (freeze(other), (frozen = bytes()));
      withPauses(() => job(own), freezeOnce);
      expect(bytes().equals(frozen!)).toBe(true);
      verify(other);
    }
  });

  test("keeps the lock in version 1, where an older collector would not tell it that it had run", () => {
    const { own, buffer, expectEmptied } = twoThreads(doomed());
    new Int32Array(buffer)[FORMAT] = 1;
    expect(withPauses(() => job(own), jest.fn())).toBe(0);
    expectEmptied();
  });
});

test("marking asks writers to wait, and a reader's new pages of holds do not make it start again", () => {
  const pausesWith = (read: (other: any) => unknown) => {
    const { own, other } = twoThreads([]);
    other.kept = times(4, (id) => ({ id, padding: "p".repeat(40_000) + id }));
    const { heap } = holderOf(other)!;
    return withPauses(
      () => collect(own),
      (count) => count === 5 && [expect(mustWritersWait(heap)).toBe(true), read(other)],
    );
  };
  const undisturbed = pausesWith(() => {});
  expect(pausesWith((other) => other.kept.map((each) => each.id))).toBe(undisturbed);
  expect(pausesWith((other) => other.kept.reverse())).toBeGreaterThan(undisturbed);
});

test("a collection ends although a writer spoils each of its pauses", () => {
  const { own, other, expectEmptied } = twoThreads(ring(0, 3));
  other.doomed = null;
  let freed = 0;
  withPauses(
    () => (freed = collect(own)),
    (count) => (other.kept = `some long text ${count}`),
  );
  expect(freed).toBeGreaterThan(0);
  expectEmptied();
});
