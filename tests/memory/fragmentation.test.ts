import { createObjectBuffer, memoryStats, scope, transaction, verify } from "../../src";
import { KB } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

test("small values that stay do not use up the gaps of large ones that come and go", () => {
  const { below } = seededRandom(1);
  const bytes = new Uint8Array(600 * KB);
  const root = createObjectBuffer<any>({ frames: [], log: [] });
  let [mostUsed, highestTop] = [0, 0];
  for (let round = 0; round < 1500; round++) {
    scope(() => {
      if (root.frames.push(bytes.subarray(below(500 * KB))) > 10) root.frames.length = 0;
      root.log.push(String(round).padEnd(300));
    });
    const { used, top } = memoryStats(root);
    [mostUsed, highestTop] = [Math.max(mostUsed, used), Math.max(highestTop, top)];
  }
  verify(root);
  expect(highestTop).toBeLessThan(1.3 * mostUsed);
});

test("large blocks that were cut from a gap are undone, but for a typed array that the program has", () => {
  const root = createObjectBuffer<any>({ gap: new ArrayBuffer(400 * KB), after: "what follows the gap", made: null });
  root.gap = null;
  let view: Uint8Array;
  const fail = () => {
    root.made = ["t".repeat(50 * KB), new Uint8Array(50 * KB).fill(7), { small: true }, "u".repeat(50 * KB)];
    view = root.made[1];
    verify(root);
    throw new EvalError();
  };
  expect(() => transaction(root, fail)).toThrow(EvalError);
  verify(root);
  root.gap = "v".repeat(200 * KB);
  expect([root.made, new Set(view!)]).toEqual([null, new Set([7])]);
  verify(root);
});
