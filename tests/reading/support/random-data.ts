// Seeded data for the models of toLazy, and limits that make small data cross every boundary.
import { limits } from "../../../src/reading/lazy/sizes";
import { ODD_KEYS, times } from "../../support/data.cjs";
import type { seededRandom } from "../../support/random.cjs";

export type Random = ReturnType<typeof seededRandom>;

const usualLimits = { ...limits };

export function restoreLimits(): void {
  Object.assign(limits, usualLimits);
}

/** Makes pieces tiny, and has objects with containers in them become parts always, never, or as their use suggests. */
export function shrinkLimits({ below, pick }: Random): void {
  const least = below(8);
  Object.assign(limits, { first: below(40), least, modest: least, most: 1 + least + below(60) });
  Object.assign(limits, {
    longest: limits.most + below(200),
    narrow: below(7),
    heavy: 8 + 4 * below(12),
    ...pick([{ branches: 0, sampling: 1 }, { branches: 1000 }, { branches: 1, sampling: 5 }]),
  });
}

const PRIMITIVES = [0, -0, 1, -7, 2.5, 2 ** 40, NaN, Infinity, "", "short", "not so short", "ключ", "long ".repeat(9)];
const CONSTANTS = [true, false, null, undefined, 5n, 2n ** 70n];

/** With `links`, some containers have several parents, or are in cycles. */
export function randomData(random: Random, links: boolean, prefix: string): object {
  const { below, pick } = random;
  const containers: object[] = [];
  const keyLists = times(3, () => times(below(5), () => (below(3) ? prefix + below(6) : pick(ODD_KEYS))));
  const define = (target: object, key: string, value: unknown) =>
    Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });

  function value(depth: number): unknown {
    if (links && below(9) === 0) return pick(containers);
    if (depth > 0 && below(3) > 0) return container(depth - 1);
    return below(12) === 0 ? new Date(below(1e9)) : pick(below(3) ? PRIMITIVES : CONSTANTS);
  }

  function container(depth: number): object {
    const kind = below(10);
    const result: any = kind < 5 ? {} : kind < 8 ? [] : kind < 9 ? new Map() : new Set();
    const size = below(below(4) ? 4 : 11);
    containers.push(result);
    if (kind < 4) for (const key of pick(keyLists)) define(result, key, value(depth));
    else if (kind < 5) times(size, () => define(result, below(4) ? `k${below(99)}` : `${below(9)}`, value(depth)));
    else if (kind < 8) times(size, (index) => below(9) && (result[index] = value(depth)));
    else if (kind < 9) times(size, () => result.set(value(below(4) ? 0 : depth), value(depth)));
    else times(size, () => result.add(value(depth)));
    if (kind === 7 && below(4) === 0) result[pick(["name", "map", "indexOf"])] = value(depth);
    return result;
  }

  const root: unknown[] = [];
  containers.push(root);
  times(2 + below(8), () => root.push(container(3)));
  return root;
}

export const isContainer = (value: unknown): value is object => typeof value === "object" && value !== null;

export function childrenOf(value: any): unknown[] {
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  return value instanceof Set ? [...value] : Object.values(value);
}
