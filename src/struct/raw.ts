/** The field types of plain bytes: `bytes`, `padding` and `custom`. */
import { figure } from "../errors";
import { type Codec, defineType } from "./codec";
import { checkCount, checkFunction, checkOptions, Fault, wrongKind } from "./fault";
import type { Memory } from "./memory";
import { refuseInWgsl } from "./scalars";
import type { CustomType, FieldType, Padding } from "./types";

/** A live `bytes` field keeps its record's source reachable, as the record does. */
const memoryByField = new WeakMap<Uint8Array, Memory>();

function checkBytes(value: unknown): Uint8Array {
  if (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array") {
    return value as Uint8Array;
  }
  throw wrongKind("a Uint8Array", value);
}

const VARIABLE_BYTES: Codec = {
  signature: "bytes()",
  size: undefined,
  minSize: 1,
  align: 1,
  encode(cursor, value) {
    const checked = checkBytes(value);
    cursor.writeVarint(checked.length);
    cursor.writeBytes(checked);
  },
  decode: (cursor) => cursor.readBytes(cursor.readVarint()),
};

function fixedBytes(size: number): Codec {
  return {
    signature: `bytes(${size})`,
    size,
    minSize: size,
    align: 1,
    encode(cursor, value) {
      const checked = checkBytes(value);
      if (checked.length !== size) {
        throw new Fault(RangeError, `must have ${figure(size)} bytes, but has ${figure(checked.length)}`);
      }
      cursor.writeBytes(checked);
    },
    decode: (cursor) => cursor.readBytes(size),
    load(memory, at) {
      const live = memory.upTo(at + size).subarray(at, at + size);
      memoryByField.set(live, memory);
      return live;
    },
  };
}

/** Any number of bytes, for `encode` and `decode`. */
export function bytes(): FieldType<Uint8Array, Uint8Array, never, undefined>;
/** Exactly `size` bytes. A record gives a Uint8Array over its own memory. */
export function bytes(size: number): FieldType<Uint8Array>;
export function bytes(size?: number): unknown {
  const codec = size === undefined ? VARIABLE_BYTES : fixedBytes(checkCount("The size of bytes", size));
  return defineType((layout) => {
    refuseInWgsl(layout, "bytes");
    return codec;
  });
}

/** Unused bytes. The field is in no record or value, and is written as zeros. */
export function padding(size: number): Padding {
  checkCount("The size of padding", size);
  return defineType(() => ({
    signature: `padding(${size})`,
    size,
    minSize: size,
    align: 1,
    isPadding: true,
    encode: (cursor) => cursor.writeZeros(size),
    decode: (cursor) => void cursor.take(size),
  }));
}

function refusedBy(method: string, cause: unknown): Fault {
  const reason = String((cause as Error | undefined)?.message ?? cause).replace(/\.$/, "");
  return new Fault(cause instanceof RangeError ? RangeError : TypeError, `failed in ${method}(): ${reason}`, { cause });
}

/** A fixed-size type of your own. */
export function custom<T>(definition: CustomType<T>): FieldType<T> {
  checkOptions("custom()", definition, ["size", "align", "read", "write"]);
  const size = checkCount("The size of a custom type", definition.size);
  const align = checkCount("The alignment of a custom type", definition.align ?? 1);
  if (!Number.isInteger(Math.log2(align))) throw new RangeError(`align must be a power of two, but is ${align}.`);
  checkFunction("read", definition.read);
  checkFunction("write", definition.write);
  // `write` gets only these bytes, so it can reach no other field.
  const staged = new Uint8Array(size);
  const stagedView = new DataView(staged.buffer);
  return defineType(() => ({
    signature: `custom(${size})`,
    size,
    minSize: size,
    align,
    encode(cursor, value) {
      if (value === undefined) throw new Fault(TypeError, "is missing");
      staged.fill(0);
      try {
        definition.write(stagedView, 0, value as T);
      } catch (cause) {
        throw refusedBy("write", cause);
      }
      cursor.writeBytes(staged);
    },
    decode(cursor) {
      // `read` may return a view of what it is given, and a cursor's bytes are reused.
      const view = new DataView(cursor.readBytes(size).buffer);
      try {
        return definition.read(view, 0);
      } catch (cause) {
        throw refusedBy("read", cause);
      }
    },
    load: (memory, at) => definition.read(memory.view, at),
  }));
}
