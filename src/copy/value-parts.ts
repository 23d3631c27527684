/** The kind and the parts of an ordinary JavaScript value, for the walks that need no path of their own for speed. */
import { ARRAY, MAP, OBJECT, SET } from "../memory/blocks";
import { classOfInstance } from "../state/classes";
import { classify, listMembers } from "./classify";

/** The kind of an instance whose class has `encode`. */
export const ENCODED = -1;

/** The kind of block that would store an object which is no wrapper, or ENCODED, or UNSUPPORTED. */
export function kindOfValue(value: object): number {
  const type = classOfInstance(value);
  if (type !== undefined) return type.encode === undefined ? OBJECT : ENCODED;
  return Array.isArray(value) ? ARRAY : classify(value);
}

/** The values of the properties `keys`, and then the keys and values of a Map or the members of a Set. */
export function partsOf(value: object, kind: number, keys: string[]): unknown[] {
  const parts = keys.map((key): unknown => Reflect.get(value, key));
  return kind === MAP || kind === SET ? parts.concat(...listMembers(value, kind)) : parts;
}
