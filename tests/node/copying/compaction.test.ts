import { isDeepStrictEqual } from "node:util";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, toPlain, verify } from "../../../src";
import { compacting } from "../../../src/node/copying/compaction";

const COUNT = 20_000;
const entries = Array.from({ length: COUNT }, (_, id): [string, number] => [`the key ${id}`, id]);

function withGaps(): Map<unknown, number> {
  const map = createObjectBuffer(new Map<unknown, number>(entries), { shared: false });
  for (let id = 0; id < COUNT; id += 3) map.delete(entries[id][0]);
  return map.set({}, 1);
}

test.each<[string, () => object]>([
  ["array", () => entries.map(([key]) => key)],
  ["array of numbers", () => entries.map(([, id]) => id)],
  ["Map with deleted entries", withGaps],
  ["object", () => Object.fromEntries(entries)],
  ["string", () => ["ab€".repeat(15 * COUNT)]],
  ["typed array", () => [Int32Array.from({ length: 25 * COUNT }, (_, index) => index)]],
])("a save can let other tasks run inside one long %s", (_kind, make) => {
  const value = make();
  const heap = value instanceof Map ? value : createObjectBuffer(value, { shared: false });
  const steps = compacting(getUnderlyingArrayBuffer(heap).slice(0));
  let yields = 0;
  let step = steps.next();
  for (; !step.done; step = steps.next()) yields++;
  expect(yields).toBeGreaterThan(10);
  const saved = loadObjectBuffer(step.value[0].buffer);
  verify(saved);
  expect(isDeepStrictEqual(toPlain(saved), toPlain(heap))).toBe(true);
});
