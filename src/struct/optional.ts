/** The field type of a value that may be left out. */
import { defineType, valueCodecOf } from "./codec";
import { Fault } from "./fault";
import type { AnyType, FieldType, Input, Value } from "./types";

/** A value that may be left out, for `encode` and `decode`. It takes one byte more than the value. */
export function optional<T extends AnyType>(
  type: T,
): FieldType<Value<T> | undefined, Input<T> | undefined, never, undefined> {
  const inner = valueCodecOf("The argument of optional()", type);
  return defineType(() => ({
    signature: `optional(${inner.signature})`,
    size: undefined,
    minSize: 1,
    align: 1,
    encode(cursor, value) {
      cursor.writeByte(value === undefined ? 0 : 1);
      if (value !== undefined) inner.encode(cursor, value);
    },
    decode(cursor) {
      const present = cursor.readByte();
      if (present > 1) throw new Fault(RangeError, `must start with the byte 0 or 1, but starts with ${present}`);
      return present ? inner.decode(cursor) : undefined;
    },
  }));
}
