import fc from "fast-check";
import { AddressMap } from "../../src/state/address-map";

test("an AddressMap agrees with a Map", () => {
  const address = fc.tuple(fc.constantFrom(0, 512, 2 ** 31 - 512), fc.nat(127)).map(([page, seat]) => page + 4 * seat);
  const steps = fc.array(fc.tuple(address, fc.nat(2)), { maxLength: 1500, size: "max" });
  const agrees = fc.property(steps, (list) => {
    const [actual, expected] = [new AddressMap<object>(), new Map<number, object>()];
    list.forEach(([key, choice], step) => {
      if (actual.get(key) !== expected.get(key) || actual.has(key) !== expected.has(key)) throw new Error(`at ${step}`);
      const value = { step };
      for (const map of [actual, expected]) void (choice === 0 ? map.delete(key) : map.set(key, value));
    });
    expect([actual.size, new Set(actual)]).toEqual([expected.size, new Set(expected.values())]);
    for (const key of expected.keys()) actual.delete(key);
    expect(actual.values()).toEqual([]);
  });
  fc.assert(agrees, { seed: 1, numRuns: 40 });
});

test("an AddressMap keeps its values while pages around them are emptied and used again", () => {
  const map = new AddressMap<number>();
  for (let page = 0; page < 100; page += 2) map.set(512 * page, page);
  for (let step = 0; step < 1000; step++) {
    const address = 512 * (1 + 2 * ((step >> 1) % 50));
    map.set(address, -1);
    expect(map.get(address)).toBe(-1);
    map.delete(address);
  }
  expect(map.values()).toEqual(Array.from({ length: 50 }, (_, index) => 2 * index));
});
