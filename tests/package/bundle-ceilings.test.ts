import { scenariosOf } from "../support/scenarios.cjs";

/** In kB, minified and gzipped. A subpath's figure is for all its exports, with as much of the core as they need. */
const CEILINGS = {
  createObjectBuffer: 66,
  objectheap: 105,
  "objectheap/store": 96,
  "objectheap/keyv": 3.5,
  "objectheap/struct": 17,
  "objectheap/channel": 11,
  "objectheap/json": 88,
  "objectheap/node": 114,
};

let sizes: Record<string, number>;
beforeAll(async () => void (sizes = await scenariosOf(__dirname, "bundling.mjs")("sizes")));

test("each subpath has a ceiling", () => expect(Object.keys(sizes)).toEqual(Object.keys(CEILINGS)));

test.each(Object.entries(CEILINGS))("%s bundles to at most %d kB", (name, ceiling) => {
  expect(sizes[name]).toBeLessThanOrEqual(ceiling);
});
