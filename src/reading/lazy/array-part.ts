/** A deferred array. Elements that are read in order are copied ahead, several in one piece. */
import { ARRAY, ARRAY_BUFFER, ERROR, OBJECT, SERIAL, VIEW } from "../../memory/blocks";
import { UNUSED } from "../../specimens";
import { confirm, type Heap } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { findElement, indexesIn, lengthOf } from "../../values/elements";
import { findNamed, indexIn, namedKeys } from "../../values/named-properties";
import { ABSENT, REF } from "../../values/slots";
import { printableProxy } from "../../wrappers/printable-proxies";
import { limits, OVERHEAD } from "./appetite";
import { UNTRACEABLE } from "./origins";
import { endPiece, fromSlot } from "./copying";
import { beginPiece, ELEMENT, grant, Piece, settle } from "./piece";
import { abridgedArray } from "./printing";
import { printThrough, ProxyPart } from "./proxy-part";

const MOST_AHEAD = 256;
const NOTHING: unknown[] = [];

/** Methods that read elements directly, and not through the traps. */
export type Methods = ReadonlyMap<string | symbol, unknown>;

class Target extends Array {}
printThrough(Target.prototype, Array);

export class ArrayPart extends ProxyPart {
  static readonly specimen = new ArrayPart(Piece.specimen, 0, false, UNUSED);

  /** The elements from `first` on that were copied ahead, with ABSENT for a hole. */
  ahead = NOTHING;
  first = 0;
  /** The index after the last one copied. */
  next = 0;

  constructor(
    piece: Piece,
    block: number,
    isKept: boolean,
    private readonly methods: Methods,
  ) {
    super(piece, block, ARRAY, isKept);
    this.proxy = printableProxy(new Target(), this);
  }

  override forget(): void {
    super.forget();
    this.ahead = NOTHING;
  }

  length(): number {
    return this.fixed === undefined ? this.read(readLength, 0) : (this.fixed as unknown[]).length;
  }

  /** An element, or ABSENT. */
  element(index: number): unknown {
    const { ahead, fixed } = this;
    if (fixed !== undefined) return index in fixed ? (fixed as unknown[])[index] : ABSENT;
    const place = index - this.first;
    if (place >= 0 && place < ahead.length && this.isLive(this.copy.heap)) return ahead[place];
    return this.read(readElement, index);
  }

  /** The index of the element that has this tag, from `from` on in steps of `step`, or -1. */
  indexOfTag(tag: number, from: number, step: number): number {
    return this.read(searchTag, { tag, from, step });
  }

  override get(target: object, key: string | symbol, receiver: unknown): unknown {
    const index = typeof key === "string" ? indexIn(key) : -1;
    if (index >= 0) {
      const value = this.element(index);
      return value === ABSENT ? undefined : value;
    }
    if (key === "length") return this.length();
    const method = this.methods.get(key);
    const isHidden =
      method === undefined || this.fixed !== undefined || (typeof key === "string" && this.hasNamed(key));
    return isHidden ? super.get(target, key, receiver) : method;
  }

  private hasNamed(key: string): boolean {
    return this.copy.heap.words[this.block + NAMED] !== 0 && this.own(key) !== ABSENT;
  }

  own(key: string): unknown {
    const index = indexIn(key);
    return index < 0 ? this.read(readNamed, key) : this.element(index);
  }

  glance(key: string): unknown {
    return key === "length" ? this.length() : this.own(key);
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
  return part.valueIn(heap, findNamed(heap, part.enter(heap) + NAMED, key), ELEMENT);
}

function readElement(heap: Heap, _start: number, part: ArrayPart, index: number): unknown {
  const array = part.enter(heap);
  const rest = heap.words[array + LENGTH] - index;
  if (index === part.next && rest > 1) return readAhead(heap, part, index, rest);
  const value = part.valueIn(heap, findElement(heap, array, index), ELEMENT);
  part.next = index + 1;
  return value;
}

function readAhead(heap: Heap, part: ArrayPart, index: number, rest: number): unknown {
  const { appetite, copy } = part;
  const isRunning = part.first + part.ahead.length === index;
  const count = Math.min(rest, MOST_AHEAD, 1 + (isRunning ? 2 * part.ahead.length : 0));
  const first = heap.words[part.block + ELEMENTS] + 2 * index;
  const piece = beginPiece(copy, appetite, 0, part.isKept);
  const ahead: unknown[] = [];
  let size = 0;
  while (ahead.length < count && size <= limits.first) {
    grant(piece);
    ahead.push(fromSlot(piece, first + 2 * ahead.length, 0, ELEMENT));
    size += 1 + settle(piece);
  }
  endPiece(piece);
  part.noteReads(ahead.length);
  copy.noteRecent(part, size + OVERHEAD);
  part.ahead = ahead;
  part.first = index;
  part.next = index + ahead.length;
  return ahead[0];
}

function listKeys(heap: Heap, _start: number, part: ArrayPart): string[] {
  const array = part.enter(heap);
  const names = namedKeys(heap, array + NAMED).filter((key) => key !== "length" && indexIn(key) < 0);
  return Array.from(indexesIn(heap, array, 0, Infinity), String).concat("length", names);
}

function searchTag(
  heap: Heap,
  _start: number,
  part: ArrayPart,
  { tag, from, step }: { tag: number; from: number; step: number },
): number {
  const array = part.enter(heap);
  const { words } = heap;
  const serial = tag - part.copy.tagBase;
  const length = lengthOf(heap, array);
  confirm(heap);
  const matches = (index: number): boolean => {
    const slot = findElement(heap, array, index);
    const kind = slot === 0 ? 0 : words[slot + 1] - REF;
    if (tag === UNTRACEABLE) return kind > ARRAY_BUFFER && kind <= ERROR;
    return kind >= OBJECT && kind <= ARRAY_BUFFER && kind !== VIEW && words[words[slot] + SERIAL] === serial;
  };
  if (words[array + LENGTH] === 0) {
    const indexes = step > 0 ? indexesIn(heap, array, from, length) : indexesIn(heap, array, 0, from + 1).reverse();
    return indexes.find(matches) ?? -1;
  }
  for (let index = from; index >= 0 && index < length; index += step) if (matches(index)) return index;
  return -1;
}
