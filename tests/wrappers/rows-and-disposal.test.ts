import { createObjectBuffer, DisposedError, disposeWrapperObject, inspectHeap, scan, verify } from "../../src";
import { fixedSize, KB } from "../support/data.cjs";

test("a row of scan that is part of a cycle can be stored", () => {
  const row: any = { id: 1 };
  row.self = row;
  const root: any = createObjectBuffer({ rows: [row], best: null }, fixedSize(64 * KB));
  scan(root.rows, (each) => (root.best = each));
  expect(root.best.id).toBe(1);
  expect(root.best.self).toBe(root.best);
});

test("a disposed object throws even where its shape's address equals the header's byte order mark", () => {
  const build = (padding: number): any => {
    const root: any = createObjectBuffer({ padding: null, last: null }, { size: 70e6, shared: false });
    // Two blocks, since the size of a very large one is rounded.
    root.padding = [new Uint8Array(40e6), new Uint8Array(padding)];
    root.last = { count: 1 };
    return root;
  };
  const lastShape = inspectHeap(build(KB)).findLast(({ kind }) => kind === "shape")!;
  const root = build(KB + 0x01020304 * 4 - lastShape.offset);
  const { last } = root;
  expect(last.count).toBe(1);
  disposeWrapperObject(last);
  expect(() => (last.count = 2)).toThrow(DisposedError);
  verify(root);
});
