/**
 * The grammar of JSON, as a loop that can stop between any two bytes. It keeps its own stack, so nesting is limited only
 * by memory.
 */
import { figure, UnsupportedValueError } from "../../errors";
import { ARRAY, COUNT, OBJECT } from "../../memory/blocks";
import { INLINE } from "../../values/objects";
import { FALSE, NULL, REF, TRUE } from "../../values/slots";
import { STRING_REF } from "../../values/strings";
import * as Byte from "../ascii";
import { Containers } from "./containers";
import { BYTE_COUNT, CUT_OFF, EXTRA_BYTES, FIRST_INSIDE, KnownKeys, MET_AGAIN, NEXT, UNKNOWN } from "./known-keys";
import { type ChangedNumbers, isLargeNumber, LargeNumbers } from "./large-numbers";
import type { NewHeap } from "./new-heap";
import { readNumber } from "./numbers";
import { PendingSlots } from "./pending-slots";
import * as State from "./states";
import { StringReader } from "./strings";
import { isInNumber, mayGoOn, placed, scalarRoot, secondValue, syntaxError, unexpected } from "./syntax-errors";
import { TextWindow } from "./window";

// Four letters, as a little-endian word.
const NULL_WORD = 0x6c6c756e;
const TRUE_WORD = 0x65757274;
const FALS_WORD = 0x736c6166;
const FOUR_SPACES = 0x20202020;
const LETTER_E = 101;

/** A frame holds the start, the closing bracket and the key of a container that has another open inside it. */
const FRAME_WORDS = 3;
/** In bytes. V8 compiles a function twice if one call of it runs for long, and `run` is costly to compile. */
const STRIDE = 512;
/** Each slot needs a byte of its own, and the last round of a stride may push three more. */
const STRIDE_WORDS = 2 * (STRIDE + 4);
/** In words. */
const SMALLEST_CONTAINER = INLINE + 2;
/** In bytes. Only a number leaves more than this in the window. */
const LONGEST_TOKEN = 2048;
/** In characters. The engine converts a long number from a string, and limits the length of strings and BigInts. */
const LONGEST_NUMBER = 1 << 28;

export interface ParserOptions {
  readonly lines: boolean;
  readonly bigints: boolean;
  readonly changed?: ChangedNumbers;
}

export class Parser {
  readonly window = new TextWindow();
  private readonly pending = new PendingSlots(STRIDE_WORDS);
  private readonly keys = new KnownKeys(this.window);
  private readonly strings: StringReader;
  private readonly containers: Containers;
  private readonly largeNumbers: LargeNumbers | undefined;
  readonly lines: boolean;
  private frames = new Int32Array(16 * FRAME_WORDS);
  private framesEnd = 0;

  private state = State.ROOT;
  /** Of the innermost container: the position of its first pending slot, and the bracket that closes it. */
  private start = 0;
  private closer = State.NO_CONTAINER;
  /** The record of the last key on the way to here. */
  private key = UNKNOWN;
  /** The first byte of the root, its place, and the line on which the root ends. */
  private root = { byte: 0, line: 0, column: 0, lastLine: 0 };

  constructor(
    readonly target: NewHeap,
    { lines, bigints, changed }: ParserOptions,
  ) {
    this.lines = lines;
    this.largeNumbers = bigints || changed ? new LargeNumbers(target, bigints, changed) : undefined;
    this.strings = new StringReader(this.window, target);
    this.containers = new Containers(target, this.pending);
  }

  /** Parses more UTF-8. */
  add(bytes: Uint8Array): void {
    this.window.reserve(bytes.length);
    this.window.bytes.set(bytes, this.window.end);
    this.advance(bytes.length);
  }

  /** Parses the `fresh` bytes that have been written after the window's end. Only a token that may go on is left. */
  advance(fresh: number): void {
    const { window } = this;
    const kept = window.end;
    window.extend(fresh);
    this.checkFits(kept);
    if (kept > LONGEST_TOKEN && !window.isLast && this.isStillInNumber(kept)) return;
    if (this.keys.isFull) this.forgetKeys();
    let at = this.state === State.REST_OF_KEY || this.state === State.REST_OF_VALUE ? this.resumeString() : 0;
    while (this.state !== State.REST_OF_KEY && this.state !== State.REST_OF_VALUE) {
      if (this.state >= State.ROOT) at = this.betweenRoots(at);
      if (this.state < State.ROOT) at = this.runInStrides(at);
      if (this.state !== State.AFTER_VALUE || this.closer !== State.NO_CONTAINER) break;
      this.endRoot();
    }
    const isInString = this.state === State.REST_OF_KEY || this.state === State.REST_OF_VALUE;
    const isWhole = at === window.end && (this.state === State.AFTER_ROOT || (this.state === State.ROOT && this.lines));
    if (!isInString && !isWhole && !mayGoOn(window, at, this.state)) {
      throw syntaxError(window, at, this.causeAt(at));
    }
    window.discard(at);
  }

  /** Counts the parser's own memory against `maxSize`, as the least that the open containers will take in the heap. */
  private checkFits(kept: number): void {
    // A pending word takes at least half a word in the heap, unless its key is repeated.
    const slots = this.pending.base / 2;
    const containers = (this.framesEnd / FRAME_WORDS) * SMALLEST_CONTAINER;
    const number = kept > LONGEST_TOKEN ? kept / 4 : 0;
    this.target.checkFits(slots + containers + number);
  }

  /** A number is read again from its start, so a long one waits until its end has arrived. */
  private isStillInNumber(kept: number): boolean {
    const { window } = this;
    if (kept > LONGEST_NUMBER) {
      throw placed(RangeError, window.line, window.shift, `a number has more than ${figure(LONGEST_NUMBER)} digits.`);
    }
    return window.bytes.subarray(kept, window.end).every(isInNumber);
  }

  private causeAt(at: number): string {
    const { window, state, root, lines } = this;
    const mayBeLines = root.line === root.lastLine && window.line > root.lastLine;
    return (
      (state === State.AFTER_ROOT && secondValue(window, at, lines, mayBeLines)) ||
      unexpected(window, at, state, this.closer)
    );
  }

  /** Parses the rest of the window, and returns the root's address. */
  finish(): number {
    this.window.isLast = true;
    this.advance(0);
    if (this.lines) return this.containers.closeArray(0);
    // Only now is the text known to be JSON. One such as "404 Not Found" merely begins with a number.
    const { byte, line, column } = this.root;
    if (byte !== Byte.OPEN_ARRAY && byte !== Byte.OPEN_OBJECT) {
      throw placed(UnsupportedValueError, line, column, scalarRoot(byte));
    }
    const slot = new Int32Array(2);
    this.pending.popInto(0, slot, 0);
    return slot[0];
  }

  private forgetKeys(): void {
    this.keys.thin();
    this.key = UNKNOWN;
    for (let frame = 0; frame < this.framesEnd; frame += FRAME_WORDS) this.frames[frame + 2] = UNKNOWN;
  }

  private resumeString(): number {
    const { target, pending } = this;
    const end = this.strings.read(0, false);
    if (end < 0) return ~end;
    if (this.state === State.REST_OF_KEY) this.releaseKey();
    pending.makeRoom();
    pending.words[pending.top++] = target.low;
    pending.words[pending.top++] = target.high;
    this.state = this.state === State.REST_OF_KEY ? State.AFTER_KEY : State.AFTER_VALUE;
    return end;
  }

  /** A key gets its reference from the shape or table that takes it. */
  private releaseKey(): void {
    const { target } = this;
    if (target.high === STRING_REF) target.words[target.low + COUNT]--;
  }

  private betweenRoots(from: number): number {
    const { window } = this;
    const { bytes } = window;
    let at = from;
    for (let byte = bytes[at]; ; byte = bytes[++at]) {
      if (byte === Byte.LINE_FEED || byte === Byte.RETURN) {
        window.breakLine(at, byte);
        if (this.lines) this.state = State.ROOT;
      } else if (byte !== Byte.SPACE && byte !== Byte.TAB) {
        break;
      }
    }
    if (this.state === State.AFTER_ROOT || at === window.end) return at;
    if (!this.lines) this.root = { byte: bytes[at], line: window.line, column: at + window.shift, lastLine: 0 };
    this.state = State.VALUE;
    return at;
  }

  private endRoot(): void {
    this.state = State.AFTER_ROOT;
    this.root.lastLine = this.window.line;
  }

  /** The first byte from `from` on that is no white space. A value of JSON Lines cannot pass a line feed. */
  private skipSpace(from: number): number {
    const { window } = this;
    const { bytes, view } = window;
    for (let at = from; ; at++) {
      const byte = bytes[at];
      if (byte === Byte.SPACE || byte === Byte.TAB) continue;
      if (byte !== Byte.LINE_FEED && byte !== Byte.RETURN) return at;
      if (!this.lines) window.breakLine(at, byte);
      else if (byte === Byte.LINE_FEED) return at;
      while (view.getInt32(at + 1, true) === FOUR_SPACES) at += 4;
    }
  }

  /** Reads a key that is not known, and stages it. The result is that of `StringReader.read`. */
  private learnKey(start: number): number {
    const { window, target } = this;
    const { shift } = window;
    const end = this.strings.read(start, true);
    this.key = end < 0 ? UNKNOWN : this.keys.add(start, target.low, target.high, shift - window.shift);
    if (end >= 0) this.releaseKey();
    return end;
  }

  private open(closer: number, start: number): void {
    const frame = this.framesEnd;
    if (frame === this.frames.length) {
      const old = this.frames;
      (this.frames = new Int32Array(2 * frame)).set(old);
    }
    const { frames } = this;
    frames[frame] = this.start;
    frames[frame + 1] = this.closer;
    frames[frame + 2] = this.key;
    this.framesEnd = frame + FRAME_WORDS;
    this.start = start;
    this.closer = closer;
  }

  /** Replaces the innermost container's pending slots by its own. */
  private close(): void {
    const { pending, frames } = this;
    const isArray = this.closer === Byte.CLOSE_ARRAY;
    const block = isArray ? this.containers.closeArray(this.start) : this.containers.closeObject(this.start);
    pending.words[pending.top] = block;
    pending.words[pending.top + 1] = REF + (isArray ? ARRAY : OBJECT);
    pending.top += 2;
    const frame = (this.framesEnd -= FRAME_WORDS);
    this.start = frames[frame] >>> 0;
    this.closer = frames[frame + 1];
    this.key = frames[frame + 2];
  }

  /** Parses until a root ends, or up to a token that is wrong or cut off, and returns that place. */
  private runInStrides(start: number): number {
    for (let from = start, at; ; from = at) {
      this.pending.makeRoom();
      at = this.run(from);
      if (this.state > State.AFTER_VALUE || at - from <= STRIDE) return at;
    }
  }

  /** As `runInStrides`, but it also stops after a stride. */
  private run(from: number): number {
    const { window, pending, target, keys, strings } = this;
    const { bytes, view } = window;
    let { words, floats } = pending;
    let { state } = this;
    let { top } = pending;
    let at = from;
    for (const stop = from + STRIDE; at <= stop;) {
      if (state <= State.KEY) {
        if (bytes[at] <= Byte.SPACE) at = this.skipSpace(at);
        if (bytes[at] === Byte.QUOTE) {
          const link = this.key + (state === State.KEY ? NEXT : FIRST_INSIDE);
          let key = keys.records[link];
          if (!keys.matches(key, at + 1)) key = keys.find(at + 1);
          if (key === CUT_OFF) break;
          if (key === UNKNOWN) {
            at = this.learnKey(at + 1);
            if (at < 0) {
              state = State.REST_OF_KEY;
              break;
            }
            words[top] = target.low;
            words[top + 1] = target.high;
          } else {
            const { records } = keys;
            words[top] = records[key];
            words[top + 1] = records[key + 1];
            at += records[key + BYTE_COUNT] + 1;
            window.shift -= records[key + EXTRA_BYTES];
            records[key + MET_AGAIN] = 1;
            this.key = key;
          }
          keys.records[link] = this.key;
          top += 2;
          state = State.AFTER_KEY;
        } else if (state === State.FIRST_KEY && bytes[at] === Byte.CLOSE_OBJECT) {
          state = State.AFTER_VALUE;
        } else {
          break;
        }
      }
      if (state === State.AFTER_KEY) {
        if (bytes[at] <= Byte.SPACE) at = this.skipSpace(at);
        if (bytes[at] !== Byte.COLON) break;
        at += bytes[at + 1] === Byte.SPACE ? 2 : 1;
        state = State.VALUE;
      }
      if (state <= State.VALUE) {
        if (bytes[at] <= Byte.SPACE) at = this.skipSpace(at);
        const byte = bytes[at];
        if (byte === Byte.QUOTE) {
          at = strings.read(at + 1, true);
          if (at < 0) {
            state = State.REST_OF_VALUE;
            break;
          }
          words[top] = target.low;
          words[top + 1] = target.high;
          top += 2;
        } else if (byte < Byte.COLON) {
          const end = readNumber(window, at, floats, top >> 1);
          if (end < 0) break;
          if (isLargeNumber(words[top + 1])) this.largeNumbers?.review(window, at, end, pending, top);
          at = end;
          top += 2;
        } else if (byte === Byte.OPEN_OBJECT || byte === Byte.OPEN_ARRAY) {
          this.open(Byte.closerOf(byte), pending.base + top);
          state = byte === Byte.OPEN_OBJECT ? State.FIRST_KEY : State.FIRST_ELEMENT;
          at++;
          continue;
        } else if (byte !== Byte.CLOSE_ARRAY || state !== State.FIRST_ELEMENT) {
          const word = view.getInt32(at, true);
          const isFalse = word === FALS_WORD && bytes[at + 4] === LETTER_E;
          if (!isFalse && word !== TRUE_WORD && word !== NULL_WORD) break;
          words[top] = 0;
          words[top + 1] = isFalse ? FALSE : word === TRUE_WORD ? TRUE : NULL;
          top += 2;
          at += isFalse ? 5 : 4;
        }
        state = State.AFTER_VALUE;
      }
      const { closer } = this;
      if (closer === State.NO_CONTAINER) break;
      if (bytes[at] <= Byte.SPACE) at = this.skipSpace(at);
      if (bytes[at] === Byte.COMMA) {
        state = closer === Byte.CLOSE_OBJECT ? State.KEY : State.VALUE;
      } else if (bytes[at] === closer) {
        pending.top = top;
        this.close();
        ({ top, words, floats } = pending);
      } else {
        break;
      }
      at++;
    }
    this.state = state;
    pending.top = top;
    return at ^ (at >> 31);
  }
}
