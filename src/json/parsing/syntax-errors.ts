/** Says in words why a text is not JSON, and where. The words do not depend on how the text was cut into chunks. */
import { figure } from "../../errors";
import * as Byte from "../ascii";
import * as State from "./states";
import type { TextWindow } from "./window";

/** The most bytes of a word that a message looks at. */
const LONGEST_WORD = 32;
export const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
const STARTS_VALUE = /^(["[{\d-]|true$|false$|null$)/;
const CONFLICT_MARKER = /^([<=>|])\1{6}/;
const NOT_UTF_8 = "Save the file as UTF-8.";

export function placed<E extends Error>(
  Kind: new (message: string) => E,
  line: number,
  column: number,
  cause: string,
): E {
  return Object.assign(new Kind(`line ${figure(line)}, column ${figure(column)}: ${cause}`), { line, column });
}

export function syntaxError(window: TextWindow, at: number, cause: string): SyntaxError {
  return Object.assign(placed(SyntaxError, window.line, at + window.shift, cause), { code: "ERR_INVALID_JSON" });
}

export function isInNumber(byte: number): boolean {
  return Byte.isDigit(byte) || byte === Byte.MINUS || byte === Byte.PLUS || byte === Byte.POINT || (byte | 32) === 101;
}

function textAt({ bytes, end }: TextWindow, at: number, length: number): string {
  return String.fromCharCode(...bytes.subarray(at, Math.min(end, at + length)));
}

function wordAt(window: TextWindow, at: number): string {
  return /^[\w$+.-]*/.exec(textAt(window, at, LONGEST_WORD))![0];
}

function endOfNumber({ bytes }: TextWindow, start: number): number {
  let at = start;
  while (isInNumber(bytes[at])) at++;
  return at;
}

/** Whether the parser, which has stopped at `at`, needs more bytes to go on or to say what is wrong. */
export function mayGoOn(window: TextWindow, at: number, state: number): boolean {
  const { bytes, end, isLast } = window;
  if (isLast) return false;
  if (at === end) return true;
  if (bytes[at] === Byte.LINE_FEED) return at + 1 === end;
  if (/^([<=>|])\1{0,5}$/.test(textAt(window, at, LONGEST_WORD))) return true;
  if (bytes[at] === Byte.QUOTE) return state <= State.KEY;
  if (bytes[at] >= 0x80) return at + 4 > end;
  if (state === State.FIRST_ELEMENT || state === State.VALUE) if (endOfNumber(window, at) === end) return true;
  return at + wordAt(window, at).length === end;
}

function hex(value: number, digits: number): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

/** The character that is not ASCII at `at`, or undefined if the bytes are not UTF-8. */
function characterAt({ bytes, hasSurrogates }: TextWindow, at: number): string | undefined {
  const size = Math.clz32(~bytes[at] << 24);
  if (hasSurrogates && bytes[at] === 0xed && bytes[at + 1] >= 0xa0) return "\ufffd";
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes.subarray(at, at + size));
  } catch {
    return undefined;
  }
}

function notUtf8(window: TextWindow, at: number): string {
  return `the byte 0x${hex(window.bytes[at], 2)} is not UTF-8, so the text has another encoding. ${NOT_UTF_8}`;
}

const CUT_OFF_IN_STRING = "the text ends inside a string, so it is cut off or lacks a closing quote.";

/** For a byte that a string cannot hold. */
export function badCharacter(window: TextWindow, at: number): string {
  const { bytes, end } = window;
  const byte = bytes[at];
  if (at === end) return CUT_OFF_IN_STRING;
  if (byte >= 0x80) {
    const isCutOff = byte >= 0xc2 && byte <= 0xf4 && at + Math.clz32(~byte << 24) > end;
    return isCutOff && bytes.subarray(at + 1, end).every((next) => next >> 6 === 2)
      ? CUT_OFF_IN_STRING
      : notUtf8(window, at);
  }
  if (byte === Byte.LINE_FEED || byte === Byte.RETURN) {
    return "the line ends inside a string. Add the closing quote, or write the line break as \\n.";
  }
  const name = byte === Byte.TAB ? "a tab" : `the control character U+${hex(byte, 4)}`;
  return `a string holds ${name}. Write it as ${JSON.stringify(String.fromCharCode(byte)).slice(1, -1)}.`;
}

export function badEscape(window: TextWindow, at: number): string {
  const text = textAt(window, at, 6);
  if (/^\\(u[\da-f]{0,3})?$/i.test(text) && text[1] !== "U") return CUT_OFF_IN_STRING;
  const problem =
    text[1] === "u"
      ? "\\u needs four hexadecimal digits"
      : `${/[!-~]/.test(text[1]) ? text.slice(0, 2) : "this"} is not an escape that JSON has`;
  return `${problem}. Write a backslash itself as \\\\.`;
}

export function scalarRoot(firstByte: number): string {
  const kind = { '"': "a string", t: "true", f: "false", n: "null" }[String.fromCharCode(firstByte)] ?? "a number";
  return `the root of a heap is an object or an array, but this is ${kind}. Put it inside one, or use the lines option if each line is a value.`;
}

/** For a character that is wrong wherever it stands outside a string. */
function foreign(window: TextWindow, at: number): string | undefined {
  const byte = window.bytes[at];
  const character = byte < 0x80 ? String.fromCharCode(byte) : characterAt(window, at);
  if (character === undefined) return notUtf8(window, at);
  if (CONFLICT_MARKER.test(textAt(window, at, LONGEST_WORD))) {
    return "this is the marker of a merge conflict. Resolve the conflict first.";
  }
  if (character === "/" || character === "#") return "JSON has no comments. Remove this one.";
  if (character === "'") return "JSON has no single quotes. Use double quotes.";
  if (character === "`") return "JSON has no backticks. Remove a Markdown code fence, and put text in double quotes.";
  if (/[\u2018-\u201f]/.test(character)) return `JSON has no ${character} quotes. Use straight double quotes.`;
  if (character === "\ufeff") return "a byte-order mark may stand only at the start, so files may have been joined.";
  if (character === "\0") return `there is a zero byte, so the text is damaged or has another encoding. ${NOT_UTF_8}`;
  if (/[\p{C}\p{Z}]/u.test(character) && byte !== Byte.LINE_FEED) {
    return `the invisible character U+${hex(character.codePointAt(0)!, 4)} is not white space in JSON. Remove it.`;
  }
  return undefined;
}

function badValue(window: TextWindow, at: number, found: string, closer: number): string {
  const word = wordAt(window, at);
  const byte = window.bytes[at];
  if (/^[+-]?(nan|inf|infinity)$|^undefined$/i.test(word)) return `JSON has no ${word}. Write null, or a string.`;
  if (/^(true|false|null|none)$/i.test(word)) return `JSON has no ${word}. Write true, false or null.`;
  const isAtEnd = window.isLast && Math.max(at + word.length, endOfNumber(window, at)) === window.end;
  const isBegun = NUMBER.test(`${word}1`) || ["true", "false", "null"].some((whole) => whole.startsWith(word));
  if (isAtEnd && isBegun) return "the text ends inside a value, so it is cut off.";
  if (/^-?0\d/.test(word)) return `the number ${word} has a leading zero. Remove it, or write a string.`;
  if (/^[\d+.-]/.test(word)) return `${word} is not a number in JSON's form, such as -0.5 or 1e3.`;
  if (word !== "") return `${word} is not a value. Put text in double quotes.`;
  if (byte === closer && byte === Byte.CLOSE_ARRAY)
    return "JSON allows no trailing comma. Remove the one before this ].";
  if (found === "<" && closer === State.NO_CONTAINER) return "this is HTML or XML, not JSON.";
  return `a value is missing before this ${found}`;
}

/** For a line of JSON Lines that ends at `at`, inside a container. */
function openLine(window: TextWindow, at: number, state: number, container: string): string {
  const isBracketAlone = (state === State.FIRST_KEY || state === State.FIRST_ELEMENT) && at + window.shift <= 3;
  if (at + 1 < window.end && (isBracketAlone || /[ \t",\]}]/.test(textAt(window, at + 1, 1)))) {
    return `the value takes several lines, so this is indented JSON, not JSON Lines. Read it without the lines option.`;
  }
  return `the line ends inside ${container}, so it is cut off or goes on in the next. In JSON Lines each value takes one line.`;
}

/** For a value that begins after the root has ended, or undefined if no value begins at `at`. */
export function secondValue(window: TextWindow, at: number, lines: boolean, mayBeLines: boolean): string | undefined {
  if (!STARTS_VALUE.test(wordAt(window, at) || textAt(window, at, 1))) return undefined;
  if (lines) return "a second value begins here. In JSON Lines each value has a line of its own.";
  if (mayBeLines) return "a second value begins here. If each line is a value, use the lines option.";
  return "a second value begins here, so documents have been joined. Split them, or put them in one array.";
}

/** For where the parser has stopped, outside a string. */
export function unexpected(window: TextWindow, at: number, state: number, closer: number): string {
  const byte = window.bytes[at];
  const container = closer === Byte.CLOSE_ARRAY ? "an array" : "an object";
  if (at === window.end) {
    return state === State.ROOT ? "the text is empty." : `the text ends inside ${container}, so it is cut off.`;
  }
  if (byte === Byte.LINE_FEED) return openLine(window, at, state, container);
  const cause = foreign(window, at);
  if (cause !== undefined) return cause;
  const found = byte < 0x80 ? wordAt(window, at) || String.fromCharCode(byte) : characterAt(window, at)!;
  switch (state) {
    case State.FIRST_KEY:
    case State.KEY:
      if (byte === closer) return "JSON allows no trailing comma. Remove the one before this }.";
      if (/^[\p{L}\w$]/u.test(found)) return `the key that begins with ${found} needs double quotes.`;
      return `a key in double quotes is missing before this ${found}`;
    case State.AFTER_KEY:
      return `a colon is missing after the key, before this ${found}`;
    case State.AFTER_VALUE:
      if (STARTS_VALUE.test(found)) return `a comma is missing before this ${found}`;
      return `a comma or the ${String.fromCharCode(closer)} that closes ${container} must come before this ${found}`;
    case State.AFTER_ROOT:
      if (byte === Byte.COMMA) return "a comma follows the whole value. Remove it, or put the values in an array.";
      return `the value has ended, but is followed by ${found}`;
    default:
      return badValue(window, at, found, closer);
  }
}
