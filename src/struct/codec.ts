/** The codec behind every field type: its size, and how it is read, written, encoded and decoded. */
import { describe } from "../errors";
import { sharedSymbol } from "../per-thread";
import { borrowScratch, Cursor, returnScratch } from "./cursor";
import type { Kind, Memory } from "./memory";
import type { Layout } from "./types";

/** A field that is one number in the bytes. Generated code reads and writes it with no call. */
export interface ScalarForm {
  readonly kind: Kind;
  readonly littleEndian: boolean;
  /** The number to store for a value. Throws a Fault if there is none. */
  check(value: unknown): number | bigint;
  /** The value for a stored number, where that is not the number itself. */
  revive?(stored: number): unknown;
}

/** The constructor of a live struct or array. `label` is the field that it belongs to, for errors. */
export type LiveClass = new (memory: Memory, offset: number, label?: string) => object;

/** A field type, worked out for one layout. */
export interface Codec {
  /** Equal for two codecs when each can read the other's bytes. */
  readonly signature: string;
  /** Undefined for a type whose size depends on the value. */
  readonly size: number | undefined;
  readonly minSize: number;
  readonly align: number;
  encode(cursor: Cursor, value: unknown): void;
  decode(cursor: Cursor): unknown;
  /** Reads the field for a record. Every fixed-size codec has this method. */
  load?(memory: Memory, at: number, label: string): unknown;
  readonly scalar?: ScalarForm;
  /** For a struct or an array: its class, for an address aligned to `alignment`, or 0 to use no `Memory.lanes`. */
  liveClass?(alignment: number): LiveClass;
  /** For a scalar or an array of them: the kind of number, and how many there are. */
  readonly numbers?: { kind: Kind; count: number };
  /** For a struct: the field that covers an offset. */
  fieldAt?(offset: number): string | undefined;
  /** Writes a scalar in place. It cannot fail half-way, so it needs no scratch bytes. */
  put?(view: DataView, at: number, value: unknown): void;
  readonly isArray?: boolean;
  readonly isPadding?: boolean;
}

/** The codec of a type whose values all have one size. */
export type FixedCodec = Codec & Required<Pick<Codec, "load">> & { readonly size: number };

type Resolve = (layout: Layout) => Codec;

const RESOLVE = sharedSymbol("struct.resolve");

/** Makes the object that users know as a field type. `resolve` throws a Fault for a layout that has no such type. */
export function defineType<T>(resolve: Resolve, methods?: object): T {
  const codecs: Partial<Record<Layout, Codec>> = {};
  const cached: Resolve = (layout) => (codecs[layout] ??= resolve(layout));
  const type = { size: cached("packed").size, ...methods };
  return Object.freeze(Object.defineProperty(type, RESOLVE, { value: cached })) as T;
}

/** The codec of `type`, which the user gave as `name`. */
export function codecOf(name: string, type: unknown, layout: Layout = "packed"): Codec {
  const resolve = (type as Record<symbol, Resolve | undefined> | undefined)?.[RESOLVE];
  if (resolve) return resolve(layout);
  throw new TypeError(`${name} must be a field type, such as u8, string() or a struct, but is ${describe(type)}.`);
}

/** As `codecOf`, but refuses padding, which has no value. */
export function valueCodecOf(name: string, type: unknown, layout?: Layout): Codec {
  const codec = codecOf(name, type, layout);
  if (codec.isPadding) throw new TypeError(`${name} cannot be padding, which belongs directly in a struct.`);
  return codec;
}

/** The least multiple of `alignment` that is not below `offset`. */
export function alignUp(offset: number, alignment: number): number {
  return Math.ceil(offset / alignment) * alignment;
}

/** Writes a field by way of scratch bytes, so that a fault half-way changes nothing, and `value` may overlap it. */
export function writeField(codec: Codec, memory: Memory, at: number, value: unknown): void {
  if (codec.put) return codec.put(memory.view, at, value);
  const cursor = borrowScratch();
  try {
    codec.encode(cursor, value);
    cursor.copyTo(memory.upTo(at + cursor.at), at);
  } finally {
    returnScratch(cursor);
  }
}

/** An ordinary copy of a field. */
export function copyField(codec: FixedCodec, memory: Memory, at: number): unknown {
  return codec.decode(new Cursor(memory.upTo(at + codec.size), memory.view, at));
}
