import { createObjectBuffer, transaction, verify } from "../../src";
import { KB, times } from "../support/data.cjs";
import { fits } from "../support/heaps";

test.each([
  [20, 32 * KB, true],
  [1000, 2048 * KB, true],
  [1000, 32 * KB, false],
])("up to %i typed arrays of an undone inner transaction keep their own bytes in %i", (count, size, hasRoom) => {
  const root: any = createObjectBuffer(size, { view: null, text: "", outer: 0 });
  const views: Uint8Array[] = [];
  const makeAndUndo = () => {
    for (let index = 0; index < count; index++) {
      root.view = new Uint8Array(8).fill(index);
      views.push(root.view);
      root.text = `between views ${index}`;
    }
    throw new Error("undo");
  };
  const outer = () => {
    root.outer++;
    expect(() => transaction(root, makeAndUndo)).toThrow("undo");
    root.outer++;
  };
  expect(fits(() => transaction(root, outer))).toBe(hasRoom);
  expect({ ...root }).toEqual({ view: null, text: "", outer: hasRoom ? 2 : 0 });

  for (let index = 0; fits(() => (root[`key ${index}`] = times(size / KB))); index++);
  expect(views.map((view) => [...view])).toEqual(views.map((_, index) => times(8, () => index & 255)));
  for (const view of views) view.fill(255);
  verify(root);
});

test.each([40, 5000, 40_000])(
  "hundreds of inner transactions in a row may each undo a typed array of %i bytes",
  (size) => {
    for (const isKept of [true, false]) {
      const root: any = createObjectBuffer({ view: null, outer: 0 });
      const views: Uint8Array[] = [];
      const makeAndUndo = () => {
        root.view = new Uint8Array(size);
        views.push(root.view.fill(views.length));
        throw new EvalError();
      };
      const outer = () => {
        root.outer++;
        for (let round = 0; round < 300; round++) expect(() => transaction(root, makeAndUndo)).toThrow(EvalError);
        if (!isKept) throw new URIError();
      };
      if (isKept) transaction(root, outer);
      else expect(() => transaction(root, outer)).toThrow(URIError);
      expect({ ...root }).toEqual({ view: null, outer: isKept ? 1 : 0 });
      expect(views.filter((view, index) => view.every((byte) => byte === (index & 255))).length).toBe(300);
      verify(root);
    }
  },
);
