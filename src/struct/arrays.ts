/** The field types of arrays, vectors and matrices. */
import { figure } from "../errors";
import { alignUp, type Codec, defineType, type FixedCodec, valueCodecOf } from "./codec";
import { type Cursor, shortBuffer } from "./cursor";
import { ELEMENT, Elements, STRIDE } from "./elements";
import { checkCount, Fault, within, wrongKind } from "./fault";
import { isLive, liveAccess } from "./live";
import { Program } from "./program";
import { f32 } from "./scalars";
import type { AnyType, ArrayType, FixedArrayType, Layout, Vector } from "./types";

/** Codes a run of elements whose count is already known. */
interface Run {
  encode(cursor: Cursor, values: ArrayLike<unknown>, count: number): void;
  decode(cursor: Cursor, count: number): unknown[];
}

function generatedRun(element: Codec, gap: number): Run | undefined {
  const program = new Program();
  const each = (step: string, skip: string): string => `
    let i = 0;
    try { for (; i < count; i++) { ${step} ${gap > 0 ? `cursor.${skip}(${gap});` : ""} } }
    catch (thrown) { throw ${program.name(within)}(thrown, i); }`;
  return program.evaluate(`{
    encode(cursor, values, count) { ${each(program.encode(element, "values[i]"), "writeZeros")} },
    decode(cursor, count) {
      const values = new Array(count);
      ${each(`values[i] = ${program.decode(element)};`, "take")}
      return values;
    },
  }`);
}

function interpretedRun(element: Codec, gap: number): Run {
  const each = (count: number, step: (index: number) => void): void => {
    let index = 0;
    try {
      for (; index < count; index++) step(index);
    } catch (thrown) {
      throw within(thrown, index);
    }
  };
  return {
    encode(cursor, values, count) {
      each(count, (index) => {
        element.encode(cursor, values[index]);
        cursor.writeZeros(gap);
      });
    },
    decode(cursor, count) {
      const values: unknown[] = [];
      each(count, () => {
        values.push(element.decode(cursor));
        cursor.take(gap);
      });
      return values;
    },
  };
}

/** `value` as something to index, if it is any kind of array. */
export function asList(value: unknown): ArrayLike<unknown> | undefined {
  if (Array.isArray(value)) return value;
  if (ArrayBuffer.isView(value)) return "length" in value ? (value as Uint8Array) : undefined;
  return isLive(value) && Symbol.iterator in value ? Array.from(value as Iterable<unknown>) : undefined;
}

/** The `encode` and `decode` of an array. Without a `length`, the count goes first, as a varint. */
function arrayCoder(element: Codec, gap: number, length?: number): Pick<Codec, "encode" | "decode"> {
  const { encode, decode } = generatedRun(element, gap) ?? interpretedRun(element, gap);
  return {
    encode(cursor, value) {
      const list = asList(value);
      if (!list) throw wrongKind("an array", value);
      const count = list.length;
      if (length === undefined) cursor.writeVarint(count);
      else if (count !== length) {
        throw new Fault(RangeError, `must have ${figure(length)} elements, but has ${figure(count)}`);
      }
      encode(cursor, list, count);
    },
    decode(cursor) {
      const count = length ?? cursor.readVarint();
      // Every element takes a byte or more, so a count that the input cannot back allocates nothing.
      const least = count * (element.minSize + gap);
      if (least > cursor.end - cursor.at) throw shortBuffer(least, cursor.end - cursor.at);
      return decode(cursor, count);
    },
  };
}

function elementOf(type: unknown, layout: Layout): Codec {
  const element = valueCodecOf("The element of an array", type, layout);
  if (element.minSize === 0) throw new RangeError("The element of an array must take at least one byte.");
  return element;
}

function variableArray(element: Codec, length: number | undefined): Codec {
  return {
    signature: `array(${element.signature},${length ?? ""})`,
    size: undefined,
    minSize: length === undefined ? 1 : length * element.minSize,
    align: 1,
    ...arrayCoder(element, 0, length),
  };
}

/** `components` are names for the first elements. */
function fixedArray(element: FixedCodec, length: number, layout: Layout, components = ""): FixedCodec {
  const stride = layout === "packed" ? element.size : alignUp(element.size, element.align);
  const size = checkCount("The size of an array", stride * length);
  const members = [...components].map((name, index) => ({ name, offset: index * stride, codec: element }));
  const shape = { length: { value: length }, [ELEMENT]: { value: element }, [STRIDE]: { value: stride } };
  return {
    signature: `array(${element.signature},${length},${stride})`,
    size,
    minSize: size,
    align: element.align,
    isArray: true,
    numbers: element.numbers && { kind: element.numbers.kind, count: element.numbers.count * length },
    ...arrayCoder(element, stride - element.size, length),
    ...liveAccess(members, () => Object.create(Elements.prototype, shape)),
  };
}

/** An array of any length, for `encode` and `decode`. */
export function array<T extends AnyType>(type: T): ArrayType<T>;
/** An array of exactly `length` elements. */
export function array<T extends AnyType>(type: T, length: number): FixedArrayType<T>;
export function array(type: AnyType, length?: number): unknown {
  if (length !== undefined) checkCount("The length of an array", length);
  return defineType((layout) => {
    const element = elementOf(type, layout);
    if (length === undefined || element.size === undefined) return variableArray(element, length);
    return fixedArray(element as FixedCodec, length, layout);
  });
}

/** Floats that WGSL aligns to `wgslAlign`. To C they are an ordinary array. */
function floats<T>(length: number, wgslAlign: number, components?: string): T {
  return defineType((layout) => {
    const codec = fixedArray(elementOf(f32, layout) as FixedCodec, length, layout, components);
    return layout === "wgsl" ? { ...codec, align: wgslAlign } : codec;
  });
}

/** WGSL's `vec2f`: two floats, also named `x` and `y`. */
export const vec2f: Vector<"x" | "y"> = floats(2, 8, "xy");
/** WGSL's `vec3f`: three floats, also named `x`, `y` and `z`. */
export const vec3f: Vector<"x" | "y" | "z"> = floats(3, 16, "xyz");
/** WGSL's `vec4f`: four floats, also named `x`, `y`, `z` and `w`. */
export const vec4f: Vector<"x" | "y" | "z" | "w"> = floats(4, 16, "xyzw");
/** WGSL's `mat4x4f`: sixteen floats, column by column. */
export const mat4x4f: Vector<never> = floats(16, 16);
