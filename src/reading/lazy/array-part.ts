/** A deferred array. Its first elements are copied in runs as they are read in order, and others each by itself. */
import { ARRAY, isContainer, SERIAL } from "../../memory/blocks";
import { UNUSED } from "../../specimens";
import { confirm, type Heap } from "../../state/heap";
import { isCurrent } from "../../sync/version";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { findElement, indexesIn, lengthOf, walkElements } from "../../values/elements";
import { findNamed, indexIn, namedKeys } from "../../values/named-properties";
import { ABSENT, HOLE, REF } from "../../values/slots";
import { printableProxy } from "../../wrappers/printable-proxies";
import { LazyCopy } from "./lazy-copy";
import { mayBeDecoded } from "./part";
import { copyPiece, inRun, suitsRun } from "./pieces";
import { abridgedArray } from "./printing";
import { printThrough, ProxyPart } from "./proxy-part";
import { twinIn } from "./searches";
import { BYTES_PER_SLOT, estimate } from "./sizes";

/** Methods that read elements directly, and not through the traps. */
export type Methods = ReadonlyMap<string | symbol, unknown>;

export const PAST_END = Symbol("past the end");

const LONGEST_RUN = 1024;
const FEWEST_JUMPS = 256;
/** After one element in this many has been read out of order, a run may reach to any element. */
const SHARE_READ = 16;

class Target extends Array {}
printThrough(Target.prototype, Array);

export class ArrayPart extends ProxyPart {
  static readonly specimen = new ArrayPart(LazyCopy.specimen, 0, 0, UNUSED);

  /** The first elements, as far as they have been read in order, and the array's length at that time. */
  readonly run: object[] = [];
  runLength = 0;
  /** The elements that were read out of order, and whether the table has room for the whole array. */
  jumps = 0;
  fits: boolean | undefined = undefined;

  constructor(
    copy: LazyCopy,
    block: number,
    size: number,
    private readonly methods: Methods,
  ) {
    super(copy, block, ARRAY, size);
    this.proxy = printableProxy(new Target(), this);
  }

  /** The length of a dense array, or 0 if the full path is needed. The caller must then check against writers. */
  private quickLength(heap: Heap): number {
    return this.copy.holder.address !== 0 && this.isLive(heap) ? heap.words[this.block + LENGTH] : 0;
  }

  length(): number {
    if (this.fixed !== undefined) return (this.fixed as unknown[]).length;
    if (this.run.length > 0 && this.copy.seemsCurrent) return this.runLength;
    const { heap } = this.copy;
    const length = this.quickLength(heap);
    return length > 0 && isCurrent(heap) ? length : this.read(readLength, 0);
  }

  /** An element, or ABSENT. A number, and a container that has a copy, take a short path. */
  element(index: number): unknown {
    const { fixed } = this;
    if (fixed !== undefined) return index in fixed ? (fixed as unknown[])[index] : ABSENT;
    if (index < this.run.length && this.copy.seemsCurrent) return this.run[index];
    const { heap } = this.copy;
    if (index < this.quickLength(heap)) {
      const { words } = heap;
      const slot = words[this.block + ELEMENTS] + 2 * index;
      const value = isContainer(words[slot + 1] - REF)
        ? this.known(words[slot], words[words[slot] + SERIAL])
        : heap.floats[slot >> 1];
      if (value !== undefined && value === value && isCurrent(heap)) {
        this.noteReads(1);
        return value;
      }
    }
    return this.read(readElement, index);
  }

  /** The same, or PAST_END. Both are of one state, so an array that shrinks does not seem to have a hole. */
  elementOrEnd(index: number): unknown {
    const value = this.element(index);
    if (value !== ABSENT) return value;
    if (this.fixed !== undefined) return index < this.length() ? ABSENT : PAST_END;
    return this.read(readElementOrEnd, index);
  }

  /** The index of the element that `sought` is a copy of, from `from` on in steps of `step`, or -1. */
  indexOfCopy(sought: object, from: number, step: number): number {
    const { table } = this.copy;
    if (this.fixed !== undefined) {
      const search = step > 0 ? Array.prototype.indexOf : Array.prototype.lastIndexOf;
      return from < 0 ? -1 : search.call(this.fixed, twinIn(this.fixed as unknown[], table, sought), from);
    }
    const origin = table.originOf(sought);
    const isDecoded = mayBeDecoded(sought);
    if (origin === undefined && !isDecoded) return -1;
    const isSought = (slot: number): boolean =>
      this.isOriginOf(origin, slot) || (isDecoded && this.decodesTo(slot, sought));
    return this.read((heap) => {
      const array = this.enter(heap);
      const [start, end] = step > 0 ? [from, lengthOf(heap, array)] : [0, from + 1];
      confirm(heap);
      return walkElements(heap, array, start, end, isSought, step < 0);
    }, 0);
  }

  override get(target: object, key: string | symbol, receiver: unknown): unknown {
    const index = typeof key === "string" ? indexIn(key) : -1;
    if (index >= 0) {
      const value = this.element(index);
      return value === ABSENT ? undefined : value;
    }
    if (key === "length") return this.length();
    const method = this.methods.get(key);
    const isHidden = method === undefined || (typeof key === "string" && this.hasNamed(key));
    return isHidden ? super.get(target, key, receiver) : method;
  }

  private hasNamed(key: string): boolean {
    if (this.fixed !== undefined) return Object.hasOwn(this.fixed, key);
    return this.copy.heap.words[this.block + NAMED] !== 0 && this.hasOwn(key);
  }

  own(key: string): unknown {
    const index = indexIn(key);
    return index >= 0 ? this.element(index) : key === "length" ? this.length() : this.read(readNamed, key);
  }

  hasOwn(key: string): boolean {
    return key === "length" || this.read(hasProperty, key);
  }

  keys(): string[] {
    return this.read(listKeys, 0);
  }

  prototype(): object {
    return Array.prototype;
  }

  abridged(most: number): object | undefined {
    const length = this.read(readLengthIfSimple, 0);
    return length > most ? abridgedArray(length, most, (index) => this.element(index)) : undefined;
  }

  override getOwnPropertyDescriptor(target: object, key: string | symbol): PropertyDescriptor | undefined {
    if (key !== "length" || this.fixed !== undefined) return super.getOwnPropertyDescriptor(target, key);
    return { value: this.length(), writable: true, enumerable: false, configurable: false };
  }
}

function readLength(heap: Heap, _start: number, part: ArrayPart): number {
  return lengthOf(heap, part.enter(heap));
}

/** It is 0 for an array that is sparse or has named properties. */
function readLengthIfSimple(heap: Heap, _start: number, part: ArrayPart): number {
  const array = part.enter(heap);
  return heap.words[array + NAMED] === 0 ? heap.words[array + LENGTH] : 0;
}

function readNamed(heap: Heap, _start: number, part: ArrayPart, key: string): unknown {
  return part.valueIn(findNamed(heap, part.enter(heap) + NAMED, key));
}

function readElement(heap: Heap, _start: number, part: ArrayPart, index: number): unknown {
  const array = part.enter(heap);
  const { copy, run } = part;
  copy.catchUp();
  const length = heap.words[array + LENGTH];
  if (index >= run.length && index < length && (index <= run.length + 2 || isMuchRead(heap, part, length))) {
    for (let before = -1; before < run.length && run.length <= index && !copy.table.isDisturbed;) {
      before = run.length;
      extendRun(heap, part, index);
    }
  }
  return index < run.length && !copy.table.isDisturbed ? run[index] : part.valueIn(findElement(heap, array, index));
}

function readElementOrEnd(heap: Heap, start: number, part: ArrayPart, index: number): unknown {
  return index < lengthOf(heap, part.enter(heap)) ? readElement(heap, start, part, index) : PAST_END;
}

/** Copying in order is several times faster than copying at random, so it pays once a good share has been read that way. */
function isMuchRead({ words }: Heap, part: ArrayPart, length: number): boolean {
  if (++part.jumps < FEWEST_JUMPS || SHARE_READ * part.jumps < length) return false;
  return (part.fits ??= 2 * BYTES_PER_SLOT * estimate(words, part.block, ARRAY) <= part.copy.retention.limit);
}

function extendRun(heap: Heap, part: ArrayPart, index: number): void {
  const { copy, run } = part;
  const length = heap.words[part.block + LENGTH];
  const first = heap.words[part.block + ELEMENTS] + 2 * run.length;
  if (!suitsRun(heap.words, first)) return;
  const count = Math.min(length - run.length, 1 + index, LONGEST_RUN);
  const more = copyPiece(copy, part.appetite, part.isKept, inRun, first, count);
  confirm(heap);
  part.noteReads(more.length);
  if (!copy.table.isDisturbed && more.length > 0) {
    if (run.length === 0) copy.table.runs.push(run);
    part.runLength = length;
    run.push(...more);
  }
}

function hasProperty(heap: Heap, _start: number, part: ArrayPart, key: string): boolean {
  const array = part.enter(heap);
  const index = indexIn(key);
  const slot = index < 0 ? findNamed(heap, array + NAMED, key) : findElement(heap, array, index);
  return slot !== 0 && heap.words[slot + 1] !== HOLE;
}

function listKeys(heap: Heap, _start: number, part: ArrayPart): string[] {
  const array = part.enter(heap);
  const names = namedKeys(heap, array + NAMED).filter((key) => key !== "length" && indexIn(key) < 0);
  return Array.from(indexesIn(heap, array, 0, Infinity), String).concat("length", names);
}
