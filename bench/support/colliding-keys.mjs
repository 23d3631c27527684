// Keys that fall into one bucket under common hash functions, and ordinary keys of the same type and size.
import assert from "node:assert/strict";
import { list, seededRandom } from "./data.mjs";

const BITS = 13;
export const COUNT = 2 ** BITS;

const random = seededRandom();
const randomInt = (limit) => Math.floor(random() * limit);
const randomText = (length, first = 48, range = 75) =>
  String.fromCharCode(...list(length, () => first + randomInt(range)));

/** Every way to choose one of each pair. Where a pair's two halves hash alike, so do all of the results. */
const combine = (pairs) => list(COUNT, (i) => pairs.map((pair, bit) => pair[(i >> bit) & 1]).join(""));

function strings(keys, hash, makeOrdinary = randomText) {
  assert.equal(new Set(keys.map((key) => hash(key))).size, 1, "these keys should collide");
  return { colliding: keys, ordinary: keys.map((key) => makeOrdinary(key.length)) };
}

function fold(text, hash, step) {
  for (let i = 0; i < text.length; i++) hash = step(hash, text.charCodeAt(i));
  return hash;
}

function polynomial(factor, pair) {
  const hash = (text) => fold(text, 5381, (sum, code) => (Math.imul(sum, factor) + code) | 0);
  return strings(combine(list(BITS, () => pair)), hash);
}

const fnv1a = (text, start = 0x811c9dc5) => fold(text, start, (hash, code) => Math.imul(hash ^ code, 0x01000193));

/** Finds each pair by the birthday paradox, from the state that the pairs before it leave. */
function fnvKeys() {
  let state = fnv1a("");
  const pairs = list(BITS, () => {
    for (const seen = new Map(); ;) {
      const text = randomText(6);
      const hash = fnv1a(text, state);
      if ((seen.get(hash) ?? text) !== text) {
        state = hash;
        return [seen.get(hash), text];
      }
      seen.set(hash, text);
    }
  });
  return strings(combine(pairs), fnv1a);
}

const rotate = (word, bits) => (word << bits) | (word >>> (32 - bits));
const murmurMix = (word) => Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);
const murmurUnmix = (word) => Math.imul(rotate(Math.imul(word, 0x56ed309b), 17), 0xdee13bb1);

/** MurmurHash3's state after UTF-16 text. */
function murmur(text, hash) {
  for (let i = 0; i < text.length; i += 2) {
    const word = text.charCodeAt(i) | (text.charCodeAt(i + 1) << 16);
    hash = (Math.imul(rotate(hash ^ murmurMix(word), 13), 5) + 0xe6546b64) | 0;
  }
  return hash;
}

/** A difference in one word's bit 18 reaches the top bit of the state, where the next word cancels it, whatever the seed. */
function murmurKeys() {
  const text = (...mixed) =>
    mixed
      .map(murmurUnmix)
      .map((word) => String.fromCharCode(word & 0xffff, word >>> 16))
      .join("");
  const pairs = list(BITS, () => {
    const [first, second] = [randomInt(2 ** 31), randomInt(2 ** 31)];
    return [text(first, second), text(first ^ (1 << 18), second ^ (1 << 31))];
  });
  const seed = randomInt(2 ** 31);
  return strings(
    combine(pairs),
    (key) => murmur(key, seed),
    (length) => randomText(length, 0x4e00, 0x5000),
  );
}

function middleKeys() {
  const padding = "-".repeat(40);
  return strings(
    list(COUNT, (i) => [padding, 10_000 + i, padding].join("")),
    (key) => key.slice(0, 32) + key.slice(-32),
  );
}

function double(high, low) {
  const view = new DataView(new ArrayBuffer(8));
  view.setUint32(0, high);
  view.setUint32(4, low);
  return view.getFloat64(0);
}

const numbers = (colliding, ordinary) => ({ colliding: list(COUNT, colliding), ordinary: list(COUNT, ordinary) });

export const stringKeys = {
  "strings that collide under × 31 (Java)": () => polynomial(31, ["Aa", "BB"]),
  "strings that collide under × 33 (djb2)": () => polynomial(33, ["Ez", "FY"]),
  "strings that collide under FNV-1a": fnvKeys,
  "strings that collide under MurmurHash3 with any seed": murmurKeys,
  "strings that differ only in the middle": middleKeys,
};

export const numberKeys = {
  "32-bit integers that differ only in high bits": () =>
    numbers(
      (i) => i << (31 - BITS),
      () => randomInt(2 ** 31),
    ),
  "multiples of 2^32": () =>
    numbers(
      (i) => i * 2 ** 32,
      () => randomInt(2 ** 31) * 12_345,
    ),
  "doubles that differ only in high bits": () => numbers((i) => double((i + 1) << (30 - BITS), 0), random),
  "doubles whose two halves are equal": () => numbers((i) => double(0x40000000 + i, 0x40000000 + i), random),
  "BigInts that differ only in high bits": () =>
    numbers(
      (i) => BigInt(i + 1) << 64n,
      (i) => (BigInt(i + 1) << 64n) + BigInt(randomInt(2 ** 31)),
    ),
};
