import { createObjectBuffer, getUnderlyingArrayBuffer, isWrapper, toPlain } from "../../src";
import { mixture } from "../support/data.cjs";
import { expectAlike, stored } from "../support/heaps";

describe("toPlain", () => {
  test("gives an ordinary copy with cycles and shared references", () => {
    const root = createObjectBuffer(mixture());
    const copy = toPlain(root);
    expectAlike(copy, mixture());
    expect([copy, copy.list, copy.map, copy.date, ...copy.map.keys(), ...copy.map.values()].filter(isWrapper)).toEqual(
      [],
    );
    copy.list.push(1);
    expectAlike(root, mixture());
  });

  test("copies the bytes of views", () => {
    const root = stored({ view: Uint16Array.of(1, 2) });
    const { view } = toPlain(root);
    root.view[0] = 9;
    expect(view).toEqual(Uint16Array.of(1, 2));
    expect(view.buffer).not.toBe(getUnderlyingArrayBuffer(root));
  });

  test("takes any wrapper", () => {
    const root = createObjectBuffer(mixture());
    for (const key of ["list", "map", "date", "wide"]) expectAlike(toPlain(root[key]), mixture()[key]);
  });
});
