import { createObjectBuffer, toPlain } from "../../src";
import { times } from "../support/data.cjs";

test.each([
  ["Latin-1", "aÿ\0é\x80"],
  ["UTF-16", "\ud800я\0a\uffff"],
])("a %s string reads the same before and after its length gets a reader of its own", (_, letters) => {
  const texts = times(35, (length) => letters.repeat(7).slice(0, length));
  const root = createObjectBuffer(texts);
  const expected = texts.join();
  expect([...root]).toEqual(texts);
  expect(times(9000, () => toPlain(root).join() === expected).indexOf(false)).toBe(-1);
  expect([...root]).toEqual(texts);
});
