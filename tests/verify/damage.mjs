import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import {
  closeObjectBuffer,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  toPlain,
  verify,
} from "objectheap";
import { KB, MB, mixture, record, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";

const EXTREMES = [0, 1, -1, 2 ** 31, 2 ** 31 - 1];

/** The words of a heap that has been in use, so that it has free blocks and deleted entries as well. */
function validWords(kind) {
  const root = createObjectBuffer(48 * KB, mixture(), {}, kind);
  for (const id of times(20)) root.map.set(id, record(id));
  for (const id of times(10)) root.map.delete(id * 2);
  root.bytes = new Uint16Array(5);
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
  assert.doesNotThrow(() => toPlain(root), `${label} passed verify.`);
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
