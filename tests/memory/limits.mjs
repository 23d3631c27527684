// What would end the process if it went wrong.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { collect, createObjectBuffer, getUnderlyingArrayBuffer, inspectHeap, memoryStats, scope } from "objectheap";
import { parse } from "objectheap/json";
import { createStore } from "objectheap/store";

const MAKERS = { heap: () => createObjectBuffer({}), store: () => createStore() };

/** Each is made or clearly refused, and the process can still get memory afterwards. */
export async function makeMany(kind, count) {
  const kept = [];
  for (let index = 0; index < count; index++) {
    try {
      kept.push(MAKERS[kind]());
    } catch (error) {
      assert.equal(error.name, "OutOfMemoryError");
      assert.match(error.message, /mappings|address space/);
    }
  }
  const others = Array.from({ length: 1e6 }, (_, index) => ({ index }));
  await sleep(1);
  return { made: kept.length, others: others.length };
}

/** Parses documents into new heaps until one is refused, and then follows the error's advice. Returns the message. */
export function parseTooMany(most) {
  const kept = [];
  try {
    while (kept.length < most) kept.push(parse("{}"));
  } catch (error) {
    assert.equal(error.name, "OutOfMemoryError");
    assert.equal(parse('{"id": 1}', { into: kept[0] }).id, 1);
    return error.message;
  }
  return "none was refused";
}

function withStrings(count) {
  const root = createObjectBuffer({ strings: [] });
  const batch = Math.min(count, 10_000);
  for (let first = 0; first < count; first += batch) {
    root.strings.push(...Array.from({ length: batch }, (_, index) => `string ${first + index}`));
  }
  return root;
}

export function inspectMany(count) {
  const root = withStrings(count);
  const blocks = inspectHeap(root);
  let [end, strings] = [0, 0];
  blocks.forEach(({ offset, size, kind }) => {
    assert.equal(offset, end);
    end += size;
    if (kind === "string") strings++;
  });
  assert.equal(end, getUnderlyingArrayBuffer(root).byteLength);
  assert(Array.isArray(blocks) && blocks[0].kind === "header" && blocks[blocks.length] === undefined);
  assert.deepEqual(blocks.slice(-1), [blocks.at(-1)]);
  blocks.length = 2;
  assert.deepEqual([Object.keys(blocks), blocks[2]], [["0", "1"], undefined]);
  return strings;
}

/** Frees so many strings by their counts, or as a part of a cycle. */
export function freeMany(count, inCycle) {
  const root = scope(() => withStrings(count));
  scope(() => {
    if (inCycle) root.strings.push(root.strings);
    else root.strings.length = 0;
    root.strings = null;
  });
  if (inCycle) collect(root);
  assert(memoryStats(root).used < 1000);
  return count;
}
