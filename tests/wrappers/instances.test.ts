import { inspect } from "node:util";
import { createObjectBuffer, disposeWrapperObject, registerClass, toPlain, transaction, verify } from "../../src";
import { times } from "../support/data.cjs";

class Shape {
  x = 3;
  get double(): number {
    return 2 * this.x;
  }
  set double(value: number) {
    this.x = value / 2;
  }
  get fixed(): number {
    return 1;
  }
}

class Vector extends Shape {
  y = 4;
  scale(factor: number): this {
    this.x *= factor;
    this.y *= factor;
    return this;
  }
  *[Symbol.iterator](): Generator<number> {
    yield* [this.x, this.y];
  }
}
Object.defineProperty(Vector.prototype, "unit", { value: "m" });
registerClass("Vector", Vector);

const uses: ((vector: any) => unknown)[] = [
  (v) => [v instanceof Vector, v instanceof Shape, v.constructor, Object.getPrototypeOf(v)],
  (v) => [v.scale(2) === v, v.double, ...v],
  (v) => [(v.double = 5), v.x, Object.hasOwn(v, "double"), "double" in v, "scale" in v],
  (v) => [Reflect.set(v, "fixed", 2), Reflect.set(v, "unit", "cm"), v.fixed, v.unit],
  (v) => [Reflect.setPrototypeOf(v, Vector.prototype), delete v.y, v.y, (v.y = 1)],
  (v) => [(v.scale = 7), v.scale, delete v.scale, typeof v.scale],
  (v) => Object.defineProperty(v, "double", { value: 1, writable: true, enumerable: true, configurable: true }).double,
  (v) => [(v.double = 2), v.x, delete v.double, v.double],
  (v) => [Object.assign(Object.create(v), { double: 8 }).x, v.x],
  (v) => [Object.keys(v), JSON.stringify(v), inspect(v)],
];

describe.each<[string, (vector: Vector) => Vector]>([
  ["a field", (vector) => createObjectBuffer({ vector }).vector],
  ["the root", (vector) => createObjectBuffer(vector)],
])("an instance as %s", (_place, store) => {
  test.each([0, 100])("behaves as the instance does, with %i keys added", (added) => {
    const [actual, expected] = [store(new Vector()), new Vector()];
    for (const vector of [actual, expected]) times(added, (index) => (vector[`key${index}`] = index));
    for (const use of uses) expect([String(use), use(actual)]).toEqual([String(use), use(expected)]);
    expect(toPlain(actual)).toStrictEqual(expected);
    verify(actual);
  });

  test("has its method's writes undone with their transaction", () => {
    const vector = store(new Vector());
    const fail = (): void => {
      vector.scale(10).double = 1;
      throw new EvalError();
    };
    expect(() => transaction(vector, fail)).toThrow(EvalError);
    expect([...vector]).toEqual([3, 4]);
  });
});

test("a wrapper follows a class that is registered again", () => {
  const versions = times(
    2,
    () =>
      class {
        n = 1;
      },
  );
  registerClass("Reloaded", versions[0]);
  const { item } = createObjectBuffer({ item: new versions[0]() });
  expect([item.n, item instanceof versions[0]]).toEqual([1, true]);
  registerClass("Reloaded", versions[1]);
  expect([item instanceof versions[0], item instanceof versions[1]]).toEqual([false, true]);
});

test("a class's own Symbol.dispose is the one that runs", () => {
  class Lease {
    isOpen = true;
    [Symbol.dispose](): void {
      this.isOpen = false;
    }
  }
  registerClass("Lease", Lease);
  const { lease } = createObjectBuffer({ lease: new Lease() });
  lease[Symbol.dispose]();
  expect(lease.isOpen).toBe(false);
  disposeWrapperObject(lease);
  expect(() => lease.isOpen).toThrow("disposed");
});
