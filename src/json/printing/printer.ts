/**
 * Walks a value's blocks and writes their JSON, a chunk at a time. It keeps its own stack, so it can stop anywhere and
 * nesting is limited only by memory. Dense arrays and objects whose slots are in the language's order are runs of slots.
 * Everything else is a `Walk`.
 */
import { ARRAY, COUNT, OBJECT } from "../../memory/blocks";
import { UNUSED } from "../../specimens";
import { AddressMap } from "../../state/address-map";
import type { Heap } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { LAYOUT, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS } from "../../values/shapes";
import { FALSE, HOLE, isRef, isShort, REF, TRUE, UNDEFINED } from "../../values/slots";
import { STRING_LENGTH, STRING_REF, stringAt } from "../../values/strings";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, LINE_FEED, openerOf, SPACE } from "../ascii";
import { circularError } from "./template";
import { Output } from "./output";
import { elementsOf, isRun, LONGEST_AT_ONCE, longString, NO_BRACKETS, PAUSE, propertiesOf, type Walk } from "./walks";

/** Says how the values that JSON has no form for are written. */
export interface Dialect {
  /** Whether plain objects and arrays, too, are given to `convert`. */
  readonly convertsAll: boolean;
  convert(printer: Printer, block: number, kind: number): Form;
}

/**
 * JSON text, indented by tabs; a walk; undefined to leave the value out; the slot of a value to write instead; or
 * AS_DATA for an object or an array.
 */
export type Form = string | Walk | undefined | number;

export const AS_DATA = 0;

const CACHED_SHAPES = 256;
/** An array of up to this many numbers, such as a point, is written with no frame. */
const MOST_NUMBERS_AT_ONCE = 1024;

/** A container that is being written. */
class Frame {
  /** The block, if a cycle could lead back to it, or 0. */
  watched = 0;
  closer = NO_BRACKETS;
  /** For a run: its next slot, its end, and the distance from a value's slot to its key's. */
  slot = 0;
  end = 0;
  toKey = 0;
  first = 0;
  steps: Walk["steps"] | undefined = undefined;
  inner: Frame | undefined = undefined;

  constructor(readonly outer: Frame | undefined) {}
}

export class Printer {
  static readonly specimen = new Printer(UNUSED, UNUSED, "");

  /** A walk sets these for each member that it yields: the slot of the key, or 0 and the name, or the index. */
  keySlot = 0;
  name = "";
  index = 0;
  /** The outermost frame, which holds the root. */
  private readonly base = new Frame(undefined);
  private frame = this.base;
  private depth = 0;
  /** Nothing has been written in the innermost container. */
  private isEmpty = true;
  private readonly open = new AddressMap<true>();
  /** Shapes whose objects are runs. */
  private readonly plainShapes = new Int32Array(CACHED_SHAPES);
  private readonly indent: Uint8Array;

  constructor(
    /** It may be replaced, between chunks, by a copy. */
    public heap: Heap,
    private readonly dialect: Dialect,
    private readonly space: string,
    readonly out = new Output(false),
  ) {
    this.indent = new TextEncoder().encode(space);
  }

  /** Begins with a block, whose lines are indented by `depth` levels. */
  start(block: number, kind: number, depth = 0): void {
    this.isEmpty = true;
    this.depth = depth;
    this.out.reserve(0);
    this.member(block, REF + kind);
  }

  /** Begins with the value in a slot. */
  startAt(slot: number): void {
    this.base.end = (this.base.slot = slot) + 2;
  }

  /** Begins with steps that write their own text, and may call `start`. */
  startSteps(steps: Walk["steps"]): void {
    this.base.steps = steps;
  }

  /** Begins with the members of a walk, each on a line of its own. */
  startLines(block: number, { steps }: Walk): void {
    this.push(NO_BRACKETS, block).steps = steps;
  }

  /** The key that `toJSON` is given for the member in hand. */
  get key(): string {
    const { frame } = this;
    if (frame.closer === CLOSE_OBJECT) return this.keySlot === 0 ? this.name : stringAt(this.heap, this.keySlot);
    if (frame.closer === NO_BRACKETS) return "";
    return `${frame.steps === undefined ? ((frame.slot - frame.first) >> 1) - 1 : this.index}`;
  }

  /** Writes about a chunk more, and returns whether that was the last. */
  fill(): boolean {
    const { out } = this;
    while (!out.hasChunk) {
      const { frame } = this;
      let { slot } = frame;
      out.reserve(0);
      if (slot < frame.end) {
        frame.slot = slot + 2;
        this.keySlot = slot + frame.toKey;
      } else {
        slot = frame.steps?.next().value ?? 0;
        if (slot === PAUSE) continue;
        if (slot === 0) {
          if (frame === this.base) return true;
          this.close();
          continue;
        }
      }
      this.valueAt(slot);
    }
    return false;
  }

  private valueAt(slot: number): void {
    const { words, floats } = this.heap;
    const number = floats[slot >> 1];
    if (number !== number) return this.member(words[slot], words[slot + 1]);
    this.beginMember();
    this.out.number(number);
  }

  /** Writes a member that has no slot, or the start of one. */
  writeMember(json: string, key?: string): void {
    this.separate();
    if (key !== undefined) {
      this.out.text(JSON.stringify(key));
      this.colon();
    }
    this.out.text(json);
  }

  /** Writes the comma and the line break before a member. */
  private separate(): void {
    const { closer } = this.frame;
    if (!this.isEmpty) this.out.byte(closer === NO_BRACKETS ? LINE_FEED : COMMA);
    if (this.indent.length > 0 && closer !== NO_BRACKETS) this.newLine();
    this.isEmpty = false;
  }

  private colon(): void {
    this.out.byte(COLON);
    if (this.indent.length > 0) this.out.byte(SPACE);
  }

  private beginMember(): void {
    this.separate();
    if (this.frame.closer !== CLOSE_OBJECT) return;
    const { heap, keySlot } = this;
    const high = heap.words[keySlot + 1];
    if (keySlot === 0) this.out.text(JSON.stringify(this.name));
    else if (high === STRING_REF) this.out.string(heap, heap.words[keySlot]);
    else this.out.short(heap.words[keySlot], high);
    this.colon();
  }

  private newLine(): void {
    const { out, indent } = this;
    const size = this.depth * indent.length;
    out.reserve(size);
    out.byte(LINE_FEED);
    const { bytes, end } = out;
    for (let index = 0; index < size; index++) {
      bytes[end + index] = index < indent.length ? indent[index] : bytes[end + index - indent.length];
    }
    out.end = end + size;
  }

  private member(low: number, high: number): void {
    const { out, heap } = this;
    if (isShort(high)) {
      this.beginMember();
      out.short(low, high);
    } else if (high === STRING_REF) {
      this.beginMember();
      if (heap.words[low + STRING_LENGTH] <= LONGEST_AT_ONCE) out.string(heap, low);
      else this.enter(longString(this, low), 0);
    } else if (isRef(high)) {
      this.block(low, high - REF);
    } else if (high === UNDEFINED || high === HOLE) {
      this.leaveOut();
    } else {
      this.beginMember();
      out.ascii(high === TRUE ? "true" : high === FALSE ? "false" : "null");
    }
  }

  private leaveOut(): void {
    if (this.frame.closer !== CLOSE_OBJECT && this.frame !== this.base) this.writeMember("null");
  }

  private block(block: number, kind: number): void {
    const { words } = this.heap;
    const isRunOfSlots = kind === ARRAY ? words[block + NAMED] === 0 : kind === OBJECT && this.hasPlainShape(block);
    if (!isRunOfSlots || this.dialect.convertsAll) return this.convert(block, kind);
    this.beginMember();
    if (kind === ARRAY) {
      const first = words[block + ELEMENTS];
      const length = words[block + LENGTH];
      const mayBeWhole = this.indent.length === 0 && length > 0 && length <= MOST_NUMBERS_AT_ONCE;
      if (mayBeWhole && this.out.numbers(this.heap.floats, first >> 1, length)) return;
      this.enterRun(CLOSE_ARRAY, block, first, length);
    } else {
      const shape = words[block + LAYOUT] & ~SPILLED;
      const first = slotsOf(words, block);
      this.enterRun(CLOSE_OBJECT, block, first, keyCountOf(words, shape)).toKey = shape + KEYS - first;
    }
  }

  private hasPlainShape(object: number): boolean {
    const layout = this.heap.words[object + LAYOUT];
    const cacheIndex = (layout >> 1) & (CACHED_SHAPES - 1);
    if (this.plainShapes[cacheIndex] === layout) return true;
    if (!isRun(this.heap, object)) return false;
    this.plainShapes[cacheIndex] = layout;
    return true;
  }

  private convert(block: number, kind: number): void {
    const form = this.dialect.convert(this, block, kind);
    if (form === undefined) return this.leaveOut();
    if (typeof form === "number" && form !== AS_DATA) return this.valueAt(form);
    this.beginMember();
    if (typeof form === "number") {
      this.enter(kind === ARRAY ? elementsOf(this, block) : propertiesOf(this, block), block);
    } else if (typeof form !== "string") {
      this.enter(form, block);
    } else {
      this.out.text(form.replace(/\n\t*/g, (line) => `\n${this.space.repeat(this.depth + line.length - 1)}`));
    }
  }

  get isIndented(): boolean {
    return this.indent.length > 0;
  }

  /** Opens a container of `count` adjacent slots. A walk that does so then yields PAUSE. */
  enterRun(closer: number, block: number, first: number, count: number): Frame {
    const frame = this.push(closer, block);
    frame.end = (frame.slot = frame.first = first) + 2 * count;
    return frame;
  }

  /** Opens a walk. A walk that does so then yields PAUSE. */
  enter({ closer, steps }: Walk, block: number): void {
    this.push(closer, block).steps = steps;
  }

  private push(closer: number, block: number): Frame {
    const isWatched = block !== 0 && (this.heap.words[block + COUNT] !== 1 || this.frame === this.base);
    if (isWatched) this.watch(block);
    const frame = (this.frame = this.frame.inner ??= new Frame(this.frame));
    frame.watched = isWatched ? block : 0;
    frame.closer = closer;
    frame.end = 0;
    this.isEmpty = true;
    if (closer !== NO_BRACKETS) {
      this.out.byte(openerOf(closer));
      this.depth++;
    }
    return frame;
  }

  private watch(block: number): void {
    if (this.open.has(block)) throw circularError(this.frame.closer === NO_BRACKETS ? undefined : this.key);
    this.open.set(block, true);
  }

  private close(): void {
    const { frame } = this;
    if (frame.closer !== NO_BRACKETS) {
      this.depth--;
      if (this.indent.length > 0 && !this.isEmpty) this.newLine();
      this.out.byte(frame.closer);
    } else if (!this.isEmpty) {
      this.out.byte(LINE_FEED);
    }
    if (frame.watched !== 0) this.open.delete(frame.watched);
    frame.steps = undefined;
    this.frame = frame.outer!;
    this.isEmpty = false;
  }
}
