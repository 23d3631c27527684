import { scenariosOf } from "../support/scenarios.cjs";

/** In kB, minified and gzipped. A subpath's figure is for all its exports, with as much of the core as they need. */
const CEILINGS = {
  createObjectBuffer: 58,
  objectheap: 90,
  "objectheap/store": 82,
  "objectheap/keyv": 3.5,
  "objectheap/struct": 17,
  "objectheap/channel": 11,
  "objectheap/json": 82,
  "objectheap/node": 100,
};

let sizes: Record<string, number>;
beforeAll(async () => void (sizes = await scenariosOf(__dirname, "bundling.mjs")("sizes")));

test("each subpath has a ceiling", () => expect(Object.keys(sizes)).toEqual(Object.keys(CEILINGS)));

test.each(Object.entries(CEILINGS))("%s bundles to at most %d kB", (name, ceiling) => {
  expect(sizes[name]).toBeLessThanOrEqual(ceiling);
});
