import { inspect, isDeepStrictEqual } from "node:util";
import { createObjectBuffer, toLazy, toPlain } from "../../src";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { methodsOf, outcome, snapshot } from "../support/snapshot.cjs";
import { childrenOf, isContainer, type Random, randomData, restoreLimits, shrinkLimits } from "./support/random-data";

let mockMayGenerate = true;
jest.mock("../../src/codegen", () => {
  const actual = jest.requireActual("../../src/codegen");
  return { ...actual, generate: (...args: unknown[]) => (mockMayGenerate ? actual.generate(...args) : undefined) };
});

/** For a longer run: `LAZY_ROUNDS=100 npx jest lazy-models`. */
const ROUNDS = Number(process.env.LAZY_ROUNDS ?? 1);

afterEach(restoreLimits);
beforeAll(() => void jest.spyOn(process, "emitWarning").mockImplementation(() => {}));

/** Past `maxBytes` a value with one parent may be copied twice, so each part of a result is looked at by itself. */
function shallowly(value: unknown): unknown {
  if (!isContainer(value)) return snapshot(value);
  if (typeof (value as any).next === "function") return Array.from(value as Iterable<unknown>, shallowly);
  const label = (child: unknown) => (isContainer(child) ? Object.prototype.toString.call(child) : snapshot(child));
  return [
    label(value),
    (value as any).length === value ? 0 : label((value as any).length),
    Object.keys(value),
    childrenOf(value).map(label),
  ];
}

const CHANGERS = /^(set|add$|delete$|clear$|getOrInsert|copyWithin|fill|pop|push|reverse$|shift|sort$|splice$|unshift)/;

/** Makes one random read of `value`, and gives all that it showed. */
function readOnce({ below, pick }: Random, value: any, again: () => any): unknown {
  const log: unknown[] = [];
  const key = pick([...Object.keys(value), "absent", "0", "99", "length", "toString"]);
  const parent = again();
  const child = pick([...childrenOf(parent), ...childrenOf(parent), 1, NaN, undefined, {}]);
  const type = [Array, Map, Set, Date].find((type) => value instanceof type);
  if (type !== undefined && below(4) > 0) {
    const name = pick([
      ...methodsOf(type).filter((name: any) => !CHANGERS.test(String(name)) && name !== Symbol.toPrimitive),
      ...(type === Array ? ["indexOf", "includes", "lastIndexOf"] : type === Date ? [] : ["has", "has"]),
    ]);
    const callback = (...args: unknown[]) => (log.push(args.slice(0, 2).map(shallowly)), below(3));
    const position = () => pick([0, 1, 2, -1, -3, 50, undefined, "1", NaN]);
    const isSearch = /^(has|get|includes|(lastI|i)ndexOf)$/.test(String(name));
    const takesCallback = /^(for|map|filter|find|some|every|reduce|flatMap|toSorted)/.test(String(name));
    // Flattening a cycle takes time that is exponential in the depth.
    const first = isSearch ? child : takesCallback ? callback : name === "flat" ? below(5) - 1 : position();
    if (/^(join|toString|toLocale)/.test(String(name)) && childrenOf(value).some(isContainer)) return log;
    return [
      log,
      shallowly(value[name](...[first, position()].slice(0, isSearch || takesCallback ? 1 + below(2) : below(3)))),
    ];
  }
  return pick([
    () => Object.keys(value),
    () => Object.entries(value).map(shallowly),
    () => shallowly({ ...value }),
    () => (typeof value[key] === "function" ? value[key].name : shallowly(value[key])),
    () => [key in value, Object.hasOwn(value, key), Object.getOwnPropertyDescriptor(value, key)?.enumerable],
    () => [Array.isArray(value), value instanceof Object, Object.prototype.toString.call(value), value.size === 0],
    () => {
      for (const name in value) log.push(name);
      return log;
    },
    () => JSON.stringify(value),
  ])();
}

/** Wanders through the data, and reads as it goes. */
function wander(seed: number, root: object): unknown[] {
  const random = seededRandom(seed);
  const follow = (path: number[]) => path.reduce((value: any, index) => childrenOf(value)[index], root);
  const visited: [number[], object][] = [[[], root]];
  return times(60, () => {
    const [path, value] = random.pick(visited);
    const children = childrenOf(value);
    const index = random.below(children.length);
    if (isContainer(children[index])) visited.push([[...path, index], children[index]]);
    return [path, outcome(() => readOnce(random, value, () => follow(path)))];
  });
}

describe.each([
  ["with", true],
  ["without", false],
])("%s generated code", (name, mayGenerate) => {
  function forEachSeed(count: number, check: (root: any, seed: number, links: boolean) => void): void {
    mockMayGenerate = mayGenerate;
    for (let seed = 1; seed <= count * ROUNDS; seed++) {
      const random = seededRandom(seed);
      const links = seed % 2 === 0;
      const root = createObjectBuffer(randomData(random, links, name));
      shrinkLimits(random);
      // A shape gets its code after some uses.
      times(3, () => snapshot(toLazy(root)));
      try {
        check(root, seed, links);
      } catch (error) {
        throw Object.assign(error as Error, { message: `Seed ${seed}: ${(error as Error).message}` });
      }
    }
  }

  test("a whole walk finds what toPlain gives, with the same values shared", () => {
    forEachSeed(40, (root, seed) => {
      const lazy = toLazy(root, { maxBytes: seed % 4 < 2 ? undefined : 1 });
      const expected = JSON.stringify(snapshot(toPlain(root)));
      times(2, () => expect(JSON.stringify(snapshot(lazy))).toBe(expected));
    });
  });

  test("a reading program gets the same results", () => {
    forEachSeed(50, (root, seed) => {
      const maxBytes = [undefined, 1, 3000][seed % 3];
      const [actual, expected] = [toLazy(root, { maxBytes }), toPlain(root)].map((data) => wander(seed, data));
      actual.forEach(
        (step, index) =>
          JSON.stringify(step) === JSON.stringify(expected[index]) || expect(step).toEqual(expected[index]),
      );
    });
  });

  test("it prints the same, and Node's deep comparison finds it equal", () => {
    forEachSeed(24, (root, _, links) => {
      const options = { depth: links ? 3 : null, customInspect: true };
      expect(inspect(toLazy(root), options)).toBe(inspect(toPlain(root), options));
      if (!links) expect(isDeepStrictEqual(toLazy(root), toPlain(root))).toBe(true);
    });
  });

  test("every part is frozen and refuses changes, and reads the same once it has said so", () => {
    forEachSeed(16, (root) => {
      const expected = JSON.stringify(snapshot(toPlain(root)));
      const lazy = toLazy(root);
      const parts = new Set<any>([lazy]);
      for (const part of parts) {
        childrenOf(part).forEach((child) => isContainer(child) && parts.add(child));
        const [key = "added"] = Object.keys(part);
        const changes = [() => (part[key] = 1), () => (part.added = 1), () => Object.defineProperty(part, "added", {})];
        if (key in part) changes.unshift(() => delete part[key]);
        if (Array.isArray(part))
          changes.unshift(
            () => part.push(1),
            () => (part.length = 99),
          );
        if (part instanceof Map)
          changes.push(
            () => part.set(1, 1),
            () => part.delete(1),
            () => part.clear(),
          );
        if (part instanceof Set)
          changes.push(
            () => part.add(1),
            () => part.delete(1),
            () => part.clear(),
          );
        if (part instanceof Date)
          changes.push(
            () => part.setTime(1),
            () => part.setUTCHours(1),
          );
        expect(changes.map((change) => outcome(change).threw)).toEqual(changes.map(() => "TypeError"));
        expect(Object.isFrozen(part)).toBe(true);
      }
      expect(JSON.stringify(snapshot(lazy))).toBe(expected);
      expect(JSON.stringify(snapshot(toPlain(root)))).toBe(expected);
    });
  });
});
