/** The field types of numbers, booleans and dates. */
import { figure } from "../errors";
import { type Codec, codecOf, defineType, type ScalarForm } from "./codec";
import { Fault, show, wrongKind } from "./fault";
import { type Kind, TYPED_ARRAYS } from "./memory";
import type { Layout, Scalar } from "./types";

const WGSL_KINDS: readonly Kind[] = ["Uint32", "Int32", "Float32"];

/** Throws if `layout` is WGSL, for a type that the language does not have. */
export function refuseInWgsl(layout: Layout, type: string): void {
  if (layout === "wgsl") {
    throw new Fault(TypeError, `is ${type}, which WGSL cannot share: use u32, i32, f32, a vector or a custom type`);
  }
}

interface Access {
  load(from: { view: DataView }, at: number): unknown;
  put(view: DataView, at: number, value: unknown): void;
}

function accessOf({ kind, littleEndian, check, revive }: ScalarForm): Access {
  const get = DataView.prototype[`get${kind}`] as (at: number, little: boolean) => number;
  const set = DataView.prototype[`set${kind}`] as (at: number, value: unknown, little: boolean) => void;
  return {
    load({ view }, at) {
      const stored = get.call(view, at, littleEndian);
      return revive ? revive(stored) : stored;
    },
    put: (view, at, value) => set.call(view, at, check(value), littleEndian),
  };
}

function scalarCodec(name: string, scalar: ScalarForm, layout: Layout): Codec {
  const { kind, littleEndian, revive } = scalar;
  if (!littleEndian || !WGSL_KINDS.includes(kind)) refuseInWgsl(layout, name);
  const size = TYPED_ARRAYS[kind].BYTES_PER_ELEMENT;
  const { load, put } = accessOf(scalar);
  return {
    signature: name,
    size,
    minSize: size,
    align: size,
    scalar,
    numbers: revive ? undefined : { kind, count: 1 },
    encode(cursor, value) {
      const at = cursor.reserve(size);
      put(cursor.view, at, value);
    },
    decode: (cursor) => load(cursor, cursor.take(size)),
    load,
    put,
  };
}

function scalarType<T>(name: string, kind: Kind, check: ScalarForm["check"], revive?: ScalarForm["revive"]): T {
  return defineType((layout) => scalarCodec(name, { kind, littleEndian: true, check, revive }, layout));
}

function integer(min: number, max: number): ScalarForm["check"] {
  const refuse = (value: unknown): Fault => {
    const expected = `an integer from ${figure(min)} to ${figure(max)}`;
    if (typeof value !== "number") return wrongKind(expected, value);
    return new Fault(RangeError, `must be ${expected}, but is ${show(value)}`);
  };
  return (value) => {
    if (typeof value === "number" && value >= min && value <= max && Math.trunc(value) === value) return value;
    throw refuse(value);
  };
}

function bigInteger(min: bigint, max: bigint): ScalarForm["check"] {
  return (value) => {
    if (typeof value !== "bigint") throw wrongKind("a bigint", value);
    if (value < min || value > max) throw new Fault(RangeError, `must be from ${min} to ${max}, but is ${value}`);
    return value;
  };
}

function float(value: unknown): number {
  if (typeof value === "number") return value;
  throw wrongKind("a number", value);
}

function flag(value: unknown): number {
  if (typeof value === "boolean") return value ? 1 : 0;
  throw wrongKind("a boolean", value);
}

/** Whether `value` is a Date, of any realm. */
function isDate(value: unknown): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === "[object Date]";
}

function time(value: unknown): number {
  if (isDate(value)) return value.getTime();
  throw wrongKind("a Date", value);
}

/** An unsigned 8-bit integer. */
export const u8: Scalar<number, Uint8Array> = scalarType("u8", "Uint8", integer(0, 0xff));
/** A signed 8-bit integer. */
export const i8: Scalar<number, Int8Array> = scalarType("i8", "Int8", integer(-0x80, 0x7f));
/** An unsigned 16-bit integer. */
export const u16: Scalar<number, Uint16Array> = scalarType("u16", "Uint16", integer(0, 0xffff));
/** A signed 16-bit integer. */
export const i16: Scalar<number, Int16Array> = scalarType("i16", "Int16", integer(-0x8000, 0x7fff));
/** An unsigned 32-bit integer. */
export const u32: Scalar<number, Uint32Array> = scalarType("u32", "Uint32", integer(0, 2 ** 32 - 1));
/** A signed 32-bit integer. */
export const i32: Scalar<number, Int32Array> = scalarType("i32", "Int32", integer(-(2 ** 31), 2 ** 31 - 1));
/** An unsigned 64-bit integer, as a bigint. */
export const u64: Scalar<bigint, BigUint64Array> = scalarType("u64", "BigUint64", bigInteger(0n, 2n ** 64n - 1n));
/** A signed 64-bit integer, as a bigint. */
export const i64: Scalar<bigint, BigInt64Array> = scalarType(
  "i64",
  "BigInt64",
  bigInteger(-(2n ** 63n), 2n ** 63n - 1n),
);
/** A 32-bit float. Numbers are rounded to fit. */
export const f32: Scalar<number, Float32Array> = scalarType("f32", "Float32", float);
/** A 64-bit float. */
export const f64: Scalar<number, Float64Array> = scalarType("f64", "Float64", float);
/** A boolean in one byte. Any byte but 0 reads as true. */
export const bool: Scalar<boolean> = scalarType("bool", "Uint8", flag, (stored) => stored !== 0);
/** A Date, as a 64-bit float of milliseconds since 1970. */
export const date: Scalar<Date> = scalarType("date", "Float64", time, (stored) => new Date(stored));

/** The big-endian form of a scalar. */
export function big<T extends Scalar<unknown, unknown>>(type: T): T {
  const { scalar, signature } = codecOf("The argument of big()", type);
  if (!scalar) throw new TypeError("big() takes a scalar. For an array, write array(big(u16), 3).");
  if (!scalar.littleEndian) return type;
  return defineType((layout) => scalarCodec(`big(${signature})`, { ...scalar, littleEndian: false }, layout));
}
