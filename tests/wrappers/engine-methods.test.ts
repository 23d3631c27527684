import { stored } from "../support/heaps";
import { methodsOf, outcome, snapshot } from "../support/snapshot.cjs";

const ARGUMENTS = [[], [1], [1, 2], [7, 8], ["number"], [new Set([2, 9])]];
const CALLBACKS = [[(item) => item], [7, () => 8]];
/** These would store the callback, or take it for a comparator whose answers make no order. */
const TAKES_NO_CALLBACK = /^(push|unshift|fill|splice|set|add|getOrInsert|sort|toSorted)$/;
const SAMPLES: [any, () => unknown][] = [
  [Array, () => [3, 1, , 2, [4]]],
  [Map, () => new Map().set(1, "one").set(2, "two")],
  [Set, () => new Set([1, 2, 3])],
  [Date, () => new Date(1e12)],
  [Object, () => ({ 1: "one", number: 2 })],
];

function observe(subject, method, args) {
  const result = outcome(() => {
    const returned = subject[method](...args);
    return typeof returned?.next === "function" ? [...returned] : returned;
  });
  return snapshot([subject, result]);
}

describe.each(SAMPLES.map(([type, make]) => [type.name, type, make]))("%s", (_name, type, make) => {
  const methods = methodsOf(type).filter((method) => !/^__define[GS]etter__$/.test(String(method)));

  test.each(methods.map((method) => [String(method), method]))("%s works as on the built-in", (name, method) => {
    const wrapper = stored({});
    for (const args of TAKES_NO_CALLBACK.test(name) ? ARGUMENTS : [...ARGUMENTS, ...CALLBACKS]) {
      wrapper.subject = make();
      expect([args, observe(wrapper.subject, method, args)]).toEqual([args, observe(make(), method, args)]);
    }
  });
});

test.each(SAMPLES.slice(0, 3).map(([type, make]) => [type.name, make]))(
  "the iterators of a %s inherit the engine's iterator helpers",
  (_name, make) => {
    const iteratorPrototype = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
    for (const method of ["keys", "values", "entries"]) {
      const iterator = stored(make())[method]();
      expect(Object.prototype.isPrototypeOf.call(iteratorPrototype, iterator)).toBe(true);
      expect(iterator[Symbol.iterator]()).toBe(iterator);
    }
  },
);

test.each(["includes", "indexOf", "lastIndexOf"])("%s converts its position only if there are elements", (method) => {
  for (const array of [[], [1]]) {
    for (const position of [1n, Symbol()]) {
      expect(observe(stored(array), method, [1, position])).toEqual(observe(array, method, [1, position]));
    }
  }
});

test("a Set wrapper can be the argument of each method of a built-in Set", () => {
  for (const method of methodsOf(Set).filter((name) => !/^(add|forEach)$/.test(String(name)))) {
    const withArgument = (other) => observe(new Set([1, 2, 9]), method, [other]);
    expect(withArgument(stored(new Set([1, 2, 3])))).toEqual(withArgument(new Set([1, 2, 3])));
  }
});
