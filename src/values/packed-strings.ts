/** Short Latin-1 strings as words, in which they are compared and copied four characters at a time. */
import { STRING_LENGTH } from "./strings";

/** A key's hash depends on whether the key is packed, and hashes are stored, so this limit cannot change. */
const MOST_PACKED = 64;
/** The first word of a stored string's characters. */
export const CHARACTERS = STRING_LENGTH + 1;

// Looking the method up on a string is several times slower once a module has subclassed String, as Redis's client
// does.
const { charCodeAt } = String.prototype;

/** Room for one packed string. */
export function newPacked(): Int32Array {
  return new Int32Array(MOST_PACKED / 4 + 1);
}

/** Writes the characters of `text`, and then zeros to the end of a word. False if it is too long, or not Latin-1. */
export function pack(text: string, packed: Int32Array): boolean {
  const { length } = text;
  if (length > MOST_PACKED) return false;
  let all = 0;
  let index = 0;
  for (; index + 3 < length; index += 4) {
    const a = charCodeAt.call(text, index);
    const b = charCodeAt.call(text, index + 1);
    const c = charCodeAt.call(text, index + 2);
    const d = charCodeAt.call(text, index + 3);
    all |= a | b | c | d;
    packed[index >> 2] = a | (b << 8) | (c << 16) | (d << 24);
  }
  let word = 0;
  for (; index < length; index++) {
    const code = charCodeAt.call(text, index);
    all |= code;
    word |= code << (index << 3);
  }
  packed[length >> 2] = word;
  return all < 256;
}
