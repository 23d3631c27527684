import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { createObjectBuffer, getUnderlyingArrayBuffer, verify } from "../../src";
import { array, bytes, date, f32, string, struct } from "../../src/struct";

const Point = struct({ x: f32, y: f32 });

test("a worker changes the records in a heap's typed array", async () => {
  const state = createObjectBuffer({ points: new Uint8Array(1000 * Point.size) });
  const points = Point.array(state.points);
  points.forEach((point, index) => (point.x = index));
  const worker = new Worker(join(__dirname, "support/heap-worker.mjs"), {
    workerData: getUnderlyingArrayBuffer(state),
  });
  await once(worker, "exit");
  expect([...points.column("y")]).toEqual(Array.from({ length: 1000 }, (_, index) => index * 2));
  verify(state);
});

test.each([true, false])("records stay right while the heap grows (shared: %s)", (shared) => {
  const state = createObjectBuffer<any>({ points: new Float32Array(600) }, { shared });
  const points = Point.array(state.points);
  points.forEach((point, index) => (point.x = index));
  state.filler = new Uint8Array(20_000_000).fill(1);
  points.reverse().forEach((point) => point.y++);
  expect([...state.points.subarray(0, 4)]).toEqual([299, 1, 298, 1]);
  expect(() => points.insert(0, { x: 0, y: 0 })).toThrow("room for 0 more");
  verify(state);
});

test("a value in a heap can be encoded", () => {
  const Trip = struct({ name: string(), start: date, stops: array(Point), key: bytes() });
  const trip = { name: "é", start: new Date(5), stops: [{ x: 1, y: 2 }], key: Uint8Array.of(3) };
  expect(Trip.decode(Trip.encode(createObjectBuffer(trip)))).toEqual(trip);
});

test("every kind of view keeps the heap from reusing its bytes, until it is dropped", () => {
  const script = join(__dirname, "support/heap-lifetime.mjs");
  const results = JSON.parse(execFileSync(process.execPath, ["--expose-gc", script], { encoding: "utf8" }));
  const kinds = ["record", "records", "slice", "nested array", "bytes field"];
  expect(results).toEqual(Object.fromEntries(kinds.map((kind) => [kind, { byte: 7, freedOnceDropped: true }])));
});
