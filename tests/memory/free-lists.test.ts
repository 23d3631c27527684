// A heap that cannot grow must search its lists. The words that it reads are counted, which shows the cost without a clock.
import { createObjectBuffer, transaction, verify } from "../../src";
import { FORMAT } from "../../src/memory/header";
import { holderOf } from "../../src/state/holder-lookup";
import { fits } from "../support/heaps";

/** Two lengths whose blocks are in one size class. */
const [SHORT, LONG] = [1020, 1100];

/** A full heap with `count` gaps of each length, where the short ones come first in their list. */
function withGaps(count: number) {
  const size = count * (SHORT + LONG + 400);
  const root: any = createObjectBuffer({ slots: new Array(4 * count).fill(0), rest: null }, { size, maxSize: size });
  const { slots } = root;
  const lengths = [SHORT, 8, LONG, 8];
  for (let index = 0; index < 4 * count; index++) slots[index] = new ArrayBuffer(lengths[index % 4]);
  for (let bytes = size; bytes >= 8; bytes >>= 1) {
    while (fits(() => (root.rest = [root.rest, new ArrayBuffer(bytes)])));
  }
  for (const first of [2, 0]) for (let index = first; index < 4 * count; index += 4) slots[index] = 0;
  return root;
}

function wordsReadBy(root: object, run: () => void): number {
  const { heap } = holderOf(root)!;
  const { words } = heap;
  let count = 0;
  heap.words = new Proxy(words, {
    get: (_, key) => (count++, typeof words[key] === "function" ? words[key].bind(words) : words[key]),
    set: (_, key, value) => Reflect.set(words, key, value),
  });
  run();
  heap.words = words;
  return count;
}

function refill({ slots }: any, count: number): void {
  for (let index = 0; index < count; index++) slots[4 * index + 2] = new ArrayBuffer(LONG);
}

test("filling the gaps that fit costs the same for each, however many do not fit", () => {
  const [few, many] = [100, 800].map((count) => {
    const root = withGaps(count);
    const cost = wordsReadBy(root, () => refill(root, count));
    verify(root);
    return cost / count;
  });
  expect(many).toBeLessThan(1.5 * few);
});

test.each([1, 2])("every gap that fits is found in format %i, also after a search was undone", (format) => {
  const root = withGaps(100);
  holderOf(root)!.heap.words[FORMAT] = format;
  const undone = () => {
    refill(root, 3);
    throw new EvalError();
  };
  expect(() => transaction(root, undone)).toThrow(EvalError);
  refill(root, 100);
  verify(root);
});
