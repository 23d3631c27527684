/** Patterns of keys. */
import { describe } from "../../errors";
import { isRegExp } from "../../seam/values";
import type { KeyPattern } from "../types";

export type Matcher = (key: string) => unknown;

/** The test that a pattern stands for. */
export function matcherFor(pattern: KeyPattern): Matcher {
  if (typeof pattern === "string") return globMatcher(pattern);
  if (typeof pattern === "function") return (key) => pattern(key);
  // `search` neither reads nor changes `lastIndex`, so a global RegExp treats every key alike.
  if (typeof pattern === "object" && pattern !== null && isRegExp(pattern)) {
    return (key) => key.search(pattern) !== -1;
  }
  throw new TypeError(`a pattern must be a glob, a RegExp or a function, but is ${describe(pattern)}.`);
}

/**
 * Follows every way of matching at once, so it reads each character of a key once and never goes back. Bit n of the
 * state says that the first n characters of the glob, stars aside, can match the key so far.
 */
function globMatcher(glob: string): Matcher {
  const characters = [...glob];
  const length = characters.filter((character) => character !== "*").length;
  const size = (length >> 5) + 1;
  const afterStar = new Int32Array(size);
  const afterAny = new Int32Array(size);
  const afterCharacter = new Map<number, Int32Array>();
  let position = 0;
  for (const character of characters) {
    let bits: Int32Array = afterStar;
    if (character !== "*") {
      const code = character.codePointAt(0)!;
      bits = character === "?" ? afterAny : (afterCharacter.get(code) ?? new Int32Array(size));
      if (character !== "?") afterCharacter.set(code, bits);
      position++;
    }
    bits[position >> 5] |= 1 << position;
  }

  const none = new Int32Array(size);
  const state = new Int32Array(size);
  return (key) => {
    state.fill(0)[0] = 1;
    for (let index = 0; index < key.length; index++) {
      const code = key.codePointAt(index)!;
      if (code > 0xffff) index++;
      const afterThis = afterCharacter.get(code) ?? none;
      let alive = 0;
      for (let word = 0, carry = 0; word < size; word++) {
        const bits = state[word];
        alive |= state[word] = (((bits << 1) | carry) & (afterThis[word] | afterAny[word])) | (bits & afterStar[word]);
        carry = bits >>> 31;
      }
      if (alive === 0) return false;
    }
    return (state[length >> 5] & (1 << length)) !== 0;
  };
}
