import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import {
  closeObjectBuffer,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  inspectHeap,
  loadObjectBuffer,
  registerClass,
  sizeOf,
  toPlain,
  verify,
} from "objectheap";
import { newForms, registerAll } from "../support/classes.cjs";
import { KB, MB, mixture, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

registerAll({ registerClass });

const FORMAT_WORD = 2;
const EXTREMES = [0, 1, -1, 2 ** 31, 2 ** 31 - 1];

/** The words of a heap that has been in use, so that it has free blocks and deleted entries as well. */
function validWords(kind) {
  const root = createObjectBuffer(64 * KB, mixture(), {}, kind);
  for (const id of times(20)) root.map.set(id, record(id));
  for (const id of times(10)) root.map.delete(id * 2);
  root.bytes = new Uint16Array(5);
  root.forms = newForms();
  return wordsOf(root);
}

function wordsOf(root) {
  const buffer = getUnderlyingArrayBuffer(root);
  closeObjectBuffer(root);
  return new Int32Array(buffer, 0, buffer.byteLength >>> 2);
}

/** Whether the damage was reported. A heap that passes `verify` must be readable. */
async function isReported(valid, label, damage) {
  const words = new Int32Array(new valid.buffer.constructor(valid.buffer.byteLength), 0, valid.length);
  words.set(valid);
  damage(words);
  await nextTask();
  const memoryBefore = process.memoryUsage.rss();
  let root;
  try {
    root = loadObjectBuffer(words.buffer);
    verify(root);
  } catch (error) {
    if (/^(InvalidBufferError|CorruptHeapError)$/.test(error.name)) return true;
    throw new Error(`${label} gave the wrong error.`, { cause: error });
  } finally {
    assert.ok(process.memoryUsage.rss() - memoryBefore < 256 * MB, `${label} took too much memory.`);
  }
  try {
    toPlain(root);
  } catch (error) {
    // Damage to a class's name gives the name of another, which is sound.
    if (!error.message.includes("registerClass")) throw new Error(`${label} passed verify.`, { cause: error });
  }
  return false;
}

/** Gives the number of rounds in which the damage was reported. */
export async function damageAtRandom(kind, rounds, seed) {
  const valid = validWords(kind);
  assert.equal(await isReported(valid, "No damage", () => {}), false);
  const random = seededRandom(seed);
  const occupied = times(valid.length).filter((at) => valid[at] !== 0);
  const damages = [
    (words, at) => (words[at] ^= 1 << random.below(32)),
    (words, at) => (words[at] += random.pick([-1, 1])),
    (words, at) => (words[at] = random.pick(EXTREMES)),
    (words, at) => (words[at] = random.below(2 ** 32)),
    // A value from elsewhere is likely to be a valid address, which makes loops.
    (words, at) => (words[at] = valid[random.pick(occupied)]),
    (words, at) => words.fill(0, at, at + random.below(64)),
    (words) => (words[random.below(words.length)] = random.below(2 ** 32)),
  ];
  let reported = 0;
  for (let round = 0; round < rounds; round++) {
    const damage = (words) => times(1 + random.below(4), () => random.pick(damages)(words, random.pick(occupied)));
    if (await isReported(valid, `Round ${round}`, damage)) reported++;
  }
  return reported;
}

/** The header and the lock are at the start, where random damage seldom falls. */
export async function damageEachWord(kind, wordCount) {
  const valid = validWords(kind);
  let reported = 0;
  for (let at = 0; at < wordCount; at++) {
    for (const value of EXTREMES) {
      if (await isReported(valid, `${value} in word ${at}`, (words) => (words[at] = value))) reported++;
    }
  }
  return reported;
}

export async function damageNewForms() {
  const { vector, boxes, wide, error, sparse } = newForms();
  delete vector.owner;
  for (const form of [vector, boxes, wide.slice(0, 2), new Error("whole"), Object.assign([], { 1e6: 1 })]) {
    const words = wordsOf(createObjectBuffer(32 * KB, [form]));
    assert.ok(await isReported(words, "Version 1", (damaged) => (damaged[FORMAT_WORD] = 1)));
  }

  const value = [boxes, wide, error, sparse, new DOMException("late", "TimeoutError")];
  const root = createObjectBuffer(sizeOf(value) + 8 * KB, value);
  // The middle of a long block is more of the same.
  const places = inspectHeap(root)
    .filter(({ kind }) => ["object", "array", "error", "shape", "table"].includes(kind))
    .flatMap(({ offset, size }) =>
      times(size / 4, (at) => offset / 4 + at).filter((_, at) => at < 12 || at >= size / 4 - 6),
    );
  const valid = wordsOf(root);
  let reported = 0;
  for (const at of places) {
    for (const word of [0, -1, valid[at] + 1, valid[at] ^ 8]) {
      if (await isReported(valid, `${word} in word ${at}`, (words) => (words[at] = word))) reported++;
    }
  }
  return reported;
}
