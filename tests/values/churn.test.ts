import assert from "node:assert/strict";
import { createObjectBuffer, scope, toPlain, transaction, verify } from "../../src";
import { holderOf } from "../../src/state/holder-lookup";
import { ELEMENTS } from "../../src/values/arrays";
import { COLLECTION_LINK, END } from "../../src/values/tables";
import { fixedSize, KB, times } from "../support/data.cjs";
import { fits, used } from "../support/heaps";
import { seededRandom } from "../support/random.cjs";

const SIZE = 700;

function inHeapOf(room: number, value: object): any {
  return createObjectBuffer(value, fixedSize(Math.round(room * used(createObjectBuffer(value)))));
}

/** Counts the times that a word of the container jumps back or far ahead, which it does when every entry moves. */
function moveCounter(container: any) {
  const { heap, address } = holderOf(container)!;
  const read = () =>
    heap.words[Array.isArray(container) ? address + ELEMENTS : heap.words[address + COLLECTION_LINK] + END];
  let last = read();
  const counter = {
    moves: 0,
    look() {
      if (Math.abs(read() - last) > 8 || (read() <= last && !Array.isArray(container))) counter.moves++;
      last = read();
    },
  };
  return counter;
}

describe.each([1.3, 1.8, 4])("with room for %d times the data", (room) => {
  test.each(["alone", "in transactions"])("a Map's entries and iterators stay right, and seldom move: %s", (how) => {
    const random = seededRandom(7);
    const keys = times(SIZE);
    const expected = new Map(keys.map((key) => [key, key]));
    const map = inHeapOf(room, expected);
    const iterators = [map.keys(), expected.keys()];
    const counter = moveCounter(map);
    for (let key = SIZE; key < 4 * SIZE; key++) {
      const at = random.below(SIZE);
      const pass = (target) => target.delete(keys[at]) && target.set(key, -key);
      const undone = () => {
        pass(map);
        throw "undone";
      };
      if (how === "alone") {
        pass(map);
      } else {
        if (key % 5 === 0 || key === SIZE) assert.throws(() => transaction(map, undone), /undone/);
        transaction(map, () => pass(map));
      }
      pass(expected);
      keys[at] = key;
      counter.look();
      if (key % 2 === 0) assert.equal(iterators[0].next().value, iterators[1].next().value);
    }
    expect([...map]).toEqual([...expected]);
    expect(counter.moves).toBeLessThan(3 * 20);
    verify(map);
  });

  test.each([
    ["push", "shift"],
    ["unshift", "pop"],
  ])("a queue of %s and %s stays right, and seldom moves", (add, take) => {
    const expected = times(SIZE);
    const queue = inHeapOf(room, expected);
    const counter = moveCounter(queue);
    for (let step = 0; step < 2 * SIZE; step++) {
      assert.deepEqual([queue[take](), queue[add](step)], [expected[take](), expected[add](step)]);
      counter.look();
    }
    expect(toPlain(queue)).toEqual(expected);
    expect(counter.moves).toBeLessThan(2 * 160);
    verify(queue);
  });
});

test.each<[string, () => object, (target: any, step: number) => unknown, (target: any, step: number) => unknown]>([
  ["Set", () => new Set(), (set, step) => set.add(step), (set, step) => set.delete(step)],
  ["queue", () => [], (queue, step) => queue.push(step), (queue) => queue.shift()],
])("a %s that grew until the heap refused still seldom moves", (_, make, add, take) => {
  const container: any = createObjectBuffer(make(), fixedSize(48 * KB));
  let size = 0;
  while (fits(() => add(container, size))) size++;
  const counter = moveCounter(container);
  for (let step = 0; step < size; step++) {
    take(container, step);
    add(container, size + step);
    counter.look();
  }
  expect([...container]).toEqual(times(size, (step) => size + step));
  expect(counter.moves).toBeLessThan(160);
  verify(container);
});

test("a queue of jobs stays in constant room", () => {
  const queue: any = createObjectBuffer(
    times(100, (id) => ({ id })),
    fixedSize(16 * KB),
  );
  for (let id = 100; id < 2000; id++) {
    queue.push({ id });
    assert.equal(
      scope(() => queue.shift().id),
      id - 100,
    );
  }
  verify(queue);
});
