import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createObjectBuffer, toLazy, toPlain } from "../../src";
import { weakening } from "../../src/reading/lazy/weakening";
import { record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { childrenOf, isContainer, randomData, restoreLimits, shrinkLimits } from "./support/random-data";

/** For a longer run: `LAZY_ROUNDS=20 npx jest lazy-collection`. */
const SEEDS = 60 * Number(process.env.LAZY_ROUNDS ?? 1);

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");
const nextTask = () => new Promise((resolve) => setTimeout(resolve, 2));

const usualWeakening = { ...weakening };
beforeEach(() => Object.assign(weakening, { smallTable: 0, batch: 0, delay: 0 }));
afterEach(() => (Object.assign(weakening, usualWeakening), restoreLimits()));

/** Lets tables be weakened, their groups be collected, and those that are left be split. */
async function rest(): Promise<void> {
  await nextTask();
  await nextTask();
  collectGarbage();
  await nextTask();
}

/** A program that keeps a few of the objects that it meets, without their parents, and compares all others with them. */
function* comparingProgram(seed: number, root: object): Generator<unknown[]> {
  const { below, pick } = seededRandom(seed);
  const kept: { path: number[]; value: object }[] = [];
  for (;;) {
    const log: unknown[] = [];
    for (let walk = 0; walk < 12; walk++) {
      const retraced = kept.length > 0 && below(2) ? pick(kept).path : [];
      const path: number[] = [];
      let value: any = root;
      while (path.length < retraced.length || (path.length < 7 && below(6) > 0)) {
        const children = childrenOf(value);
        const index = retraced[path.length] ?? below(children.length);
        if (!isContainer(children[index])) break;
        const parent = value;
        value = children[index];
        path.push(index);
        const search = Array.isArray(parent)
          ? parent.includes
          : parent instanceof Map || parent instanceof Set
            ? parent.has
            : undefined;
        log.push(kept.map((other) => [other.value === value, search?.call(parent, other.value)]));
      }
      kept[below(Math.min(8, kept.length + 1))] = { path, value };
    }
    yield log;
  }
}

test("a program that compares objects gets the same results as on toPlain, across tasks and collections", async () => {
  for (let first = 0; first < SEEDS; first += 15) {
    const programs = times(15, (index) => {
      const seed = 1 + first + index;
      const random = seededRandom(seed);
      const root = createObjectBuffer<any>({
        data: times(4, () => randomData(random, seed % 2 === 0, "k")),
        writes: 0,
      });
      shrinkLimits(random);
      return {
        seed,
        root,
        lazy: comparingProgram(seed, toLazy(root.data)),
        plain: comparingProgram(seed, toPlain(root.data)),
      };
    });
    for (let task = 0; task < 7; task++) {
      for (const { seed, root, lazy, plain } of programs) {
        shrinkLimits(seededRandom(seed));
        if (seed % 3 === 0) root.writes++;
        expect([seed, task, JSON.stringify(lazy.next())]).toEqual([seed, task, JSON.stringify(plain.next())]);
      }
      await rest();
      if (task % 2) await rest();
    }
  }
});

test("a kept value stays the one copy, while its neighbours and its parent are collected", async () => {
  const rows = toLazy(createObjectBuffer(times(5000, record)));
  const { pos } = rows[2500];
  const copies = rows.map((row) => new WeakRef(row));
  for (let round = 0; round < 4; round++) await rest();
  expect(copies.filter((copy) => copy.deref() !== undefined).length).toBe(0);
  expect([rows[2500].pos === pos, rows[2499].pos === pos]).toEqual([true, false]);
});
