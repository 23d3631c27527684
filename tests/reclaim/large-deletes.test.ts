// Emptying a long array or table hands its contents to a block that is dropped, so that they are freed in slices.
import { createObjectBuffer, scope, sizeOf, toPlain, transaction, verify } from "../../src";
import { LONG_STEP } from "../../src/values/beside-readers";
import { fixedSize, times } from "../support/data.cjs";
import { fits, used } from "../support/heaps";

const item = (index: number) => (index % 5000 === 1 ? { text: `the text of item ${index}` } : index);
const array = () => times(LONG_STEP / 2 + 100, item);
const members = () => times(LONG_STEP / 8 + 100, item);
const contents = (data: any) => JSON.stringify([...toPlain(data)]);

describe.each<[string, () => any, (data: any) => unknown]>([
  ["length = 0", array, (data) => (data.length = 0)],
  ["length = 50", array, (data) => (data.length = 50)],
  ["Map#clear", () => new Map(members().entries()), (data) => data.clear()],
  ["Set#clear", () => new Set(members()), (data) => data.clear()],
])("%s", (_name, make, empty) => {
  const expected = make();
  empty(expected);

  test("can be undone, and frees all that it removes", () => {
    const root = createObjectBuffer<any>({ data: null });
    const unused = used(root);
    root.data = make();
    scope(() => {
      const fail = () => {
        empty(root.data);
        verify(root);
        throw new EvalError();
      };
      expect(() => transaction(root, fail)).toThrow(EvalError);
      expect(contents(root.data)).toBe(JSON.stringify([...make()]));
      empty(root.data);
      expect(toPlain(root.data)).toEqual(expected);
    });
    verify(root);
    expect(used(root)).toBeLessThan(unused + 2000);
    root.data = null;
    expect(used(root)).toBe(unused);
  });

  test("works in a full heap", () => {
    const value = { data: make(), ballast: times(200, () => null) };
    const root = createObjectBuffer<any>(value, fixedSize(sizeOf(value)));
    for (let size = 2 ** 16, index = 0; size >= 8; size /= 2) {
      while (fits(() => (root.ballast[index] = String(index).padEnd(size)))) index++;
    }
    empty(root.data);
    expect(toPlain(root.data)).toEqual(expected);
    verify(root);
  });
});
