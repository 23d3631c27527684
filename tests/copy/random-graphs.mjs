import assert from "node:assert/strict";
import * as library from "objectheap";
import { Arrow, Box, registerAll, Vector } from "../support/classes.cjs";
import { ODD_KEYS, times, wideObject } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

const { collect, createObjectBuffer, memoryStats, toPlain, verify } = library;

const MAKERS = [
  () => ({}),
  () => [],
  () => Object.assign([], { 5_000_000: 1 }),
  () => new Map(),
  () => new Set(),
  () => new Vector(),
  () => new Arrow(),
  () => wideObject(129),
  () => Object.assign(new Vector(), wideObject(129)),
  () => new TypeError("failed"),
];

function link(from, to, random) {
  const property = { value: to, writable: true, enumerable: true, configurable: true };
  if (from instanceof Map) from.set(random.pick([to, "key"]), to);
  else if (from instanceof Set) from.add(to);
  else Object.defineProperty(from, Array.isArray(from) ? random.below(9) : random.pick(ODD_KEYS), property);
}

/** A box holds an earlier node, as it gets its content when it is made. Every other link may close a cycle. */
function randomGraph(random) {
  const containers = times(1 + random.below(12), () => random.pick(MAKERS)());
  const nodes = [...containers, 1n, "a string that needs a block"];
  times(random.below(5), () => nodes.push(new Box(random.pick(nodes))));
  times(random.below(40), () => link(random.pick(containers), random.pick(nodes), random));
  return [containers[0], nodes.at(-1)];
}

/** Classes, keys, order, and which parts are the same object. */
function describe(value, seen = new Map()) {
  if (typeof value !== "object") return `${typeof value} ${value}`;
  if (seen.has(value)) return seen.get(value);
  seen.set(value, seen.size);
  const isCollection = value instanceof Map || value instanceof Set;
  const parts = value instanceof Box ? [[value.content]] : isCollection ? [...value.entries()] : Object.entries(value);
  const inner = parts.flat().map((part) => describe(part, seen));
  return [Object.getPrototypeOf(value).constructor.name, Array.isArray(value) && value.length, inner];
}

export function checkGraphs(rounds, seed) {
  registerAll(library);
  const random = seededRandom(seed);
  const [root, other] = times(2, () => createObjectBuffer({ graph: null }));
  const before = memoryStats(root).used;
  for (let round = 0; round < rounds; round++) {
    const graph = randomGraph(random);
    library.scope(() => {
      root.graph = graph;
      other.graph = root.graph;
      for (const heap of [root, other]) {
        assert.deepEqual(describe(toPlain(heap.graph)), describe(graph), `Round ${round}`);
        verify(heap);
      }
    });
  }
  root.graph = null;
  collect(root);
  assert.equal(memoryStats(root).used, before);
}
