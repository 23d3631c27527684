/** `struct` and `rebind`: the public face of a schema. */
import { describe, figure, UnsupportedOperationError } from "../errors";
import { type Codec, defineType, type FixedCodec } from "./codec";
import { checkCount, checkOptions, explain, Fault, unknownField } from "./fault";
import { place, type Placed } from "./layout";
import { CODEC, isLive, type Member, MEMORY, OFFSET, USES_LANES } from "./live";
import { Memory, sharedBuffer } from "./memory";
import { encodeValue, withCursor, writeValue } from "./messages";
import { Records, type RecordShape } from "./record-array";
import { structCodec } from "./struct-codec";
import type { ByteSource, Fields, Struct, StructOptions } from "./types";

interface ArrayOptions {
  shared?: boolean;
  byteOffset?: number;
  length?: number;
}

/** The Memory of `source`, checked to hold a record at `byteOffset`. */
function memoryFor(codec: FixedCodec, source: ByteSource, byteOffset: number): Memory {
  const memory = new Memory(source);
  const left = memory.bytes.length - checkCount("byteOffset", byteOffset, memory.bytes.length);
  if (left >= codec.size) return memory;
  const problem = `does not fit: the record needs ${figure(codec.size)} bytes, but the buffer has only ${figure(left)} left`;
  throw explain(new Fault(RangeError, problem), codec.fieldAt?.(left));
}

function newRecords(shape: RecordShape, length: number, options: ArrayOptions): Records {
  checkOptions("array(length)", options, ["shared"]);
  const size = checkCount("The length of an array", length) * shape.codec.size;
  const memory = new Memory(options.shared ? sharedBuffer(size) : new ArrayBuffer(size));
  return new Records(shape, memory, 0, length, options.shared ? "in place" : "reallocate");
}

function recordsOver(shape: RecordShape, source: ByteSource, options: ArrayOptions): Records {
  checkOptions("array(source)", options, ["byteOffset", "length"]);
  const memory = new Memory(source);
  const { size } = shape.codec;
  const byteOffset = checkCount("byteOffset", options.byteOffset ?? 0, memory.bytes.length);
  const left = memory.bytes.length - byteOffset;
  const length = checkCount("length", options.length ?? Math.floor(left / size));
  if (length * size > left) {
    throw new RangeError(
      `${figure(length)} records need ${figure(length * size)} bytes, but the buffer has only ${figure(left)} left.`,
    );
  }
  return new Records(shape, memory, byteOffset, length, "in place");
}

function offsetOf(fields: readonly Placed[], name: string): number {
  const field = fields.find((candidate) => candidate.name === name);
  if (!field)
    throw explain(
      unknownField(
        name,
        fields.map((known) => known.name),
      ),
    );
  if (field.offset !== undefined) return field.offset;
  throw explain(new Fault(TypeError, "has no fixed offset, as a variable-size field comes before it"), name);
}

/** Defines a record: its fields, in order, and how they are laid out. */
export function struct<F extends Fields>(fields: F, options: StructOptions = {}): Struct<F> {
  checkOptions("struct()", options, ["layout"]);
  const { layout = "packed" } = options;
  const placement = place(fields, layout);
  const codec = structCodec(placement);
  const members = placement.fields.filter((field) => !field.codec.isPadding) as readonly unknown[] as Member[];
  const variable = placement.fields.find((field) => field.codec.size === undefined);
  const fixed = (): FixedCodec => {
    if (!variable) return codec as FixedCodec;
    throw new UnsupportedOperationError(
      `Field ${variable.name} has no fixed size, so this struct has no records. Give it one, or use encode and decode.`,
    );
  };
  const nested = (outer: string): Codec => {
    if (outer !== "wgsl" || layout === "wgsl") return codec;
    throw new Fault(TypeError, `is a "${layout}" struct inside a "wgsl" one: give it { layout: "wgsl" } too`);
  };
  return defineType(nested, {
    offsetOf: (name: string) => offsetOf(placement.fields, name),
    view: (source: ByteSource, byteOffset = 0) => fixed().load(memoryFor(fixed(), source, byteOffset), byteOffset, ""),
    array(from: number | ByteSource, arrayOptions: ArrayOptions = {}) {
      const shape = { codec: fixed(), members };
      if (shape.codec.size === 0) throw new RangeError("An array needs a struct that takes at least one byte.");
      return typeof from === "number" ? newRecords(shape, from, arrayOptions) : recordsOver(shape, from, arrayOptions);
    },
    encode: (value: unknown) => encodeValue(codec.encode, value),
    decode: (source: ByteSource) => withCursor(source, 0, codec.decode),
    write: (target: ByteSource, offset: number, value: unknown) => writeValue(codec, target, offset, value),
    read: (source: ByteSource, offset = 0) =>
      withCursor(source, offset, (cursor) => ({ value: codec.decode(cursor), offset: cursor.at })),
  });
}

/** Points a record at other bytes, and returns it. Nested records and arrays read from it earlier stay where they were. */
export function rebind<R extends object>(view: R, source: ByteSource, byteOffset = 0): R {
  if (!isLive(view) || !view[CODEC]) throw new TypeError(`rebind() takes a record, but got ${describe(view)}.`);
  if (view[USES_LANES]) throw new UnsupportedOperationError("The record that forEach() reuses cannot be rebound.");
  view[MEMORY] = memoryFor(view[CODEC], source, byteOffset);
  view[OFFSET] = byteOffset;
  return view;
}
