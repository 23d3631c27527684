import { closeObjectBuffer, createObjectBuffer, transaction, verify } from "../../src";
import { times } from "../support/data.cjs";

test.each(times(8))("a wrapper that was undone leaves no hold inside a later value, shifted by %i", (shift) => {
  const root: any = createObjectBuffer({ text: "", value: null });
  const put = (length: number) => {
    root.text = "t".repeat(length);
    root.value = new Uint8Array(8);
    return root.value;
  };
  const putAndUndo = (length: number) => () => {
    root.text = "t".repeat(length);
    root.value = [1];
    throw new EvalError(`${root.value.length}`);
  };
  const kept = transaction(root, () => {
    expect(() => transaction(root, putAndUndo(64))).toThrow(EvalError);
    return put(32 + 8 * shift);
  });
  verify(root);
  expect([...kept]).toEqual(times(8, () => 0));
  closeObjectBuffer(root);
});
