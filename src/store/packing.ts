/** Short Latin-1 strings as words, in which they are compared and copied four characters at a time. */
import { STRING_LENGTH } from "../values/strings";

/** The hash of a key depends on whether it is packed, and is stored, so this cannot change. */
const MOST_PACKED = 64;
/** The first word of a stored string's characters. */
export const CHARACTERS = STRING_LENGTH + 1;

/** Room for one packed string. */
export function newPacked(): Int32Array {
  return new Int32Array(MOST_PACKED / 4 + 1);
}

/** Writes the characters of `text`, and then zeros to the end of a word. False if it is too long, or not Latin-1. */
export function pack(text: string, packed: Int32Array): boolean {
  const { length } = text;
  if (length > MOST_PACKED) return false;
  let all = 0;
  let word = 0;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    all |= code;
    word |= code << (index << 3);
    if ((index & 3) === 3) {
      packed[index >> 2] = word;
      word = 0;
    }
  }
  packed[length >> 2] = word;
  return all < 256;
}
