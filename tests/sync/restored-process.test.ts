// A process that is restored from a checkpoint keeps its threads and their ids, but they all get new start times.
import { systemLiveness } from "../../src/sync/liveness-node";

/** The start time of each thread in a pretended /proc. Thread 1 is the process. */
let starts: Record<number, number>;

function livenessOf(task: number) {
  const files = {
    readlinkSync: () => `1/task/${task}`,
    existsSync: () => true,
    readFileSync(path: string) {
      const start = starts[Number(/\d+/.exec(path) ?? 1)];
      if (start === undefined) throw Object.assign(new Error(), { code: "ENOENT" });
      return `1 (a name) ${"0 ".repeat(19)}${start} 0`;
    },
  };
  const spy = jest.spyOn(process, "getBuiltinModule").mockReturnValue(files as never);
  const liveness = systemLiveness()!;
  spy.mockRestore();
  return liveness;
}

beforeEach(() => (starts = { 1: 500, 2: 600 }));

test("a thread whose id has gone to a newer one is dead", () => {
  const [main, worker] = [1, 2].map(livenessOf);
  expect(main.isDead(worker.identity())).toBe(false);
  starts[2] = 700;
  expect(main.isDead(worker.identity())).toBe(true);
});

test.each([9000, 40])("after a restore at time %d, only a thread that is gone is dead", (time) => {
  const [main, worker] = [1, 2].map(livenessOf);
  starts = { 1: time, 2: time + 1 };
  expect([main.isDead(worker.identity()), worker.isDead(main.identity())]).toEqual([false, false]);
  delete starts[2];
  expect(main.isDead(worker.identity())).toBe(true);
});

test("a thread that starts after a restore takes the older ones for alive too", () => {
  const worker = livenessOf(2);
  starts = { 1: 9000, 2: 9001, 3: 9500 };
  expect(livenessOf(3).isDead(worker.identity())).toBe(false);
});
