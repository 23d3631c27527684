/** An array of records, and moving them about in it. */
import { figure } from "../errors";
import { asList } from "./arrays";
import { type FixedCodec, type LiveClass, copyField } from "./codec";
import { borrowScratch, returnScratch } from "./cursor";
import { addressOf, ELEMENT, Elements, fromEnd, STRIDE, writeElement } from "./elements";
import { checkCount, checkFunction, checkIndex, explain, unknownField, within } from "./fault";
import { forEachRecord } from "./for-each";
import { isLive, type LiveView, type Member, MEMORY, OFFSET } from "./live";
import { bytesOf, type Memory, TYPED_ARRAYS } from "./memory";
import type { ByteSource } from "./types";

/** A fixed-size struct, as its arrays need it. */
export interface RecordShape {
  readonly codec: FixedCodec;
  readonly members: readonly Member[];
}

/** Where `insert` finds room: in a new buffer, in the rest of the source, or nowhere. */
export type Growth = "reallocate" | "in place" | "none";

/** An array of records. `RecordArray` in types.ts documents its methods. */
export class Records extends Elements {
  readonly #shape: RecordShape;
  readonly #growth: Growth;
  readonly #Record: LiveClass;
  #length: number;

  constructor(shape: RecordShape, memory: Memory, offset: number, length: number, growth: Growth) {
    super();
    this[MEMORY] = memory;
    this[OFFSET] = offset;
    this.#shape = shape;
    this.#Record = shape.codec.liveClass!(0);
    this.#length = length;
    this.#growth = growth;
  }

  override get [ELEMENT](): FixedCodec {
    return this.#shape.codec;
  }

  override get [STRIDE](): number {
    return this.#shape.codec.size;
  }

  get length(): number {
    return this.#length;
  }

  get buffer(): ArrayBufferLike {
    return this[MEMORY].bytes.buffer;
  }

  get byteOffset(): number {
    return this[MEMORY].bytes.byteOffset + this[OFFSET];
  }

  get byteLength(): number {
    return this.#length * this[STRIDE];
  }

  override at(index: number): object {
    const checked = checkIndex(fromEnd(index, this.#length), this.#length, "this array of records");
    return new this.#Record(this[MEMORY], this[OFFSET] + checked * this.#shape.codec.size);
  }

  set(index: number, value: unknown): void {
    writeElement(this, index, value);
  }

  override forEach(visit: (record: never, index: number) => void): void {
    checkFunction("The argument of forEach()", visit);
    this.#memoryBytes();
    forEachRecord(this[ELEMENT], this[MEMORY], this[OFFSET], this.#length, visit);
    // Throws if the callback transferred the buffer, as its later writes through typed arrays were silently lost.
    this.#memoryBytes();
  }

  slice(start = 0, end = this.#length): Records {
    const first = this.#clamp(start);
    const length = Math.max(this.#clamp(end) - first, 0);
    return new Records(this.#shape, this[MEMORY], this[OFFSET] + first * this[STRIDE], length, "none");
  }

  insert(index: number, values: unknown): void {
    checkCount("The index to insert at", index, this.#length);
    const list = asList(values) ?? [values];
    const cursor = borrowScratch();
    let count = 0;
    try {
      for (; count < list.length; count++) this[ELEMENT].encode(cursor, list[count]);
      const at = this[OFFSET] + index * this[STRIDE];
      const end = this[OFFSET] + this.byteLength;
      this.#makeRoom(count);
      cursor.copyTo(this[MEMORY].bytes.copyWithin(at + cursor.at, at, end), at);
      this.#length += count;
    } catch (thrown) {
      throw explain(within(thrown, index + count));
    } finally {
      returnScratch(cursor);
    }
  }

  move(from: number, to: number): void {
    const source = addressOf(this, from);
    const target = addressOf(this, to);
    const size = this[STRIDE];
    this.#carry(source, target, (bytes) => {
      if (source < target) bytes.copyWithin(source, source + size, target + size);
      else bytes.copyWithin(target + size, target, source);
    });
  }

  swap(first: number, second: number): void {
    const source = addressOf(this, first);
    const target = addressOf(this, second);
    this.#carry(source, target, (bytes) => bytes.copyWithin(source, target, target + this[STRIDE]));
  }

  sort(compare: (a: unknown, b: unknown) => number): this {
    checkFunction("The argument of sort()", compare);
    const [a, b] = [0, 1].map(() => new this.#Record(this[MEMORY], 0) as LiveView);
    const [start, size] = [this[OFFSET], this[STRIDE]];
    // The whole order is found before a byte moves, so a comparator that throws changes nothing.
    const order = Array.from({ length: this.#length }, (_, index) => index).sort((i, j) => {
      a[OFFSET] = start + i * size;
      b[OFFSET] = start + j * size;
      return compare(a, b);
    });
    return this.#rearrange(order.length, (index) => order[index]);
  }

  reverse(): this {
    return this.#rearrange(this.#length, (index) => this.#length - 1 - index);
  }

  copyInto(target: Records | ByteSource, start = 0): void {
    const toRecords = isLive(target as unknown);
    if (toRecords && (target as Records)[ELEMENT]?.signature !== this[ELEMENT].signature) {
      throw new TypeError("copyInto() needs an array of records with the same fields and layout, or bytes.");
    }
    const bytes = toRecords ? ownBytes(target as Records) : bytesOf(target as ByteSource);
    const at = checkCount("The start of the copy", start) * (toRecords ? this[STRIDE] : 1);
    if (at + this.byteLength > bytes.length) {
      const left = figure(Math.max(bytes.length - at, 0));
      throw new RangeError(`The records need ${figure(this.byteLength)} bytes, but the target has only ${left} left.`);
    }
    bytes.set(ownBytes(this), at);
  }

  column(field: string): unknown {
    const { members } = this.#shape;
    const member = members.find(({ name }) => name === field);
    if (!member)
      throw explain(
        unknownField(
          field,
          members.map(({ name }) => name),
        ),
      );
    const { codec, offset } = member;
    const valueAt = (index: number): unknown => copyField(codec, this[MEMORY], addressOf(this, index) + offset);
    if (!codec.numbers) return Array.from({ length: this.#length }, (_, index) => valueAt(index));
    const column = new TYPED_ARRAYS[codec.numbers.kind](this.#length * codec.numbers.count);
    let filled = 0;
    const append = (value: unknown): void => {
      if (Array.isArray(value)) value.forEach(append);
      else column[filled++] = value as number;
    };
    for (let index = 0; index < this.#length; index++) append(valueAt(index));
    return column;
  }

  #memoryBytes(): Uint8Array {
    return this[MEMORY].upTo(this[OFFSET] + this.byteLength);
  }

  /** A bound of a slice, as `Array#slice` reads it. */
  #clamp(bound: number): number {
    const whole = Math.trunc(bound) || 0;
    return whole < 0 ? Math.max(whole + this.#length, 0) : Math.min(whole, this.#length);
  }

  #makeRoom(count: number): void {
    const bytes = this.#memoryBytes();
    const end = this[OFFSET] + this.byteLength;
    const room = this.#growth === "none" ? 0 : Math.floor((bytes.length - end) / this[STRIDE]);
    if (count <= room) return;
    if (this.#growth !== "reallocate") {
      throw new RangeError(
        this.#growth === "none"
          ? "A slice cannot grow. Insert into the array that it came from."
          : `There is room for ${figure(room)} more records, not ${figure(count)}, and other code may be using this ` +
              "buffer. Make the array with S.array(source, { length }) over a source that has room to spare.",
      );
    }
    const larger = new Uint8Array(end + count * this[STRIDE]);
    larger.set(bytes);
    this[MEMORY].moveTo(larger);
  }

  /** Takes the record at `source` out, lets `shift` close the hole, and puts the record down at `target`. */
  #carry(source: number, target: number, shift: (bytes: Uint8Array) => void): void {
    const bytes = this.#memoryBytes();
    const carried = borrowScratch();
    carried.writeBytes(bytes.subarray(source, source + this[STRIDE]));
    shift(bytes);
    carried.copyTo(bytes, target);
    returnScratch(carried);
  }

  #rearrange(count: number, originOf: (index: number) => number): this {
    const bytes = ownBytes(this);
    const before = bytes.slice();
    const size = this[STRIDE];
    for (let index = 0; index < count; index++) {
      const origin = originOf(index) * size;
      bytes.set(before.subarray(origin, origin + size), index * size);
    }
    return this;
  }
}

function ownBytes(records: Records): Uint8Array {
  const end = records[OFFSET] + records.byteLength;
  return records[MEMORY].upTo(end).subarray(records[OFFSET], end);
}
