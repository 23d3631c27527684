/** Whether a value is the same data as a stored one. */
import { ARRAY, ARRAY_BUFFER, DATE, ERROR, MAP, OBJECT, REGEXP, SET, VIEW } from "../memory/blocks";
import { FORMAT } from "../memory/header";
import { classOfInstance } from "../state/classes";
import type { Heap } from "../state/heap";
import { typeOfView } from "../values/binary";
import { isObject } from "./classify";
import { ObjectMap } from "./object-map";
import { holderOf, standInOf } from "../state/holder-lookup";
import { BRIEF_KEYS } from "../values/errors";
import { indexIn } from "../values/named-properties";
import { copySlotAsStored } from "./copy-out";
import { ENCODED, kindOfValue } from "./value-parts";

type Pair = [stored: unknown, expected: unknown];
type Collection = Map<unknown, unknown> | Set<unknown>;

/**
 * Whether `expected` would be stored as the same data as a slot holds, or undefined for slot 0. Primitives compare as in
 * `Object.is`. The order of keys does not count, except among objects that are keys of a Map or members of a Set.
 * A wrapper in `expected` is not read, as that takes its lock: `onWrapper` gives the answer, or throws.
 */
export function isDeeplyEqual(heap: Heap, slot: number, expected: unknown, onWrapper: () => false): boolean {
  const pending: Pair[] = [[slot === 0 ? undefined : copySlotAsStored(heap, slot), expected]];
  const compared = new ObjectMap<Set<object>>();
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [a, b] = pair;
    if (!isObject(a) || !isObject(b)) {
      if (!Object.is(a, b)) return false;
    } else if (!compared.get(a)?.has(b)) {
      compared.set(a, (compared.get(a) ?? new Set<object>()).add(b));
      if (holderOf(b) !== undefined || standInOf(b) !== undefined) return onWrapper();
      if (!compareLevel(heap, a, b, pending)) return false;
    }
  }
  return true;
}

/** Compares two objects, and adds the pairs of their parts to `pending`. */
function compareLevel(heap: Heap, a: object, b: object, pending: Pair[]): boolean {
  const kind = kindOfValue(a);
  const [type, expectedType] = [classOfInstance(a), classOfInstance(b)];
  if (kind !== kindOfValue(b) || type?.name !== expectedType?.name) return false;
  switch (kind) {
    case ENCODED:
      pending.push([type!.encode!(a), expectedType!.encode!(b)]);
      return true;
    case ARRAY:
      return (a as unknown[]).length === (b as unknown[]).length && compareProperties(a, b, pending);
    case OBJECT:
      return compareProperties(a, b, pending);
    case MAP:
    case SET:
      return compareCollections(a as Collection, b as Collection, kind, pending);
    case DATE:
      return Object.is((a as Date).getTime(), (b as Date).getTime());
    case REGEXP:
      return String(a) === String(b);
    case ERROR:
      for (const part of ["name", "message", "cause"]) pending.push([Reflect.get(a, part), Reflect.get(b, part)]);
      // Format 1 stores no other properties of an error.
      if (heap.words[FORMAT] > 1) pending.push([otherPartsOf(a), otherPartsOf(b)]);
      return true;
    case VIEW:
      return typeOfView(a as ArrayBufferView) === typeOfView(b as ArrayBufferView) && haveSameBytes(a, b);
    default:
      return kind === ARRAY_BUFFER && haveSameBytes(a, b);
  }
}

function otherPartsOf(error: object): Map<string, unknown> {
  const parts = Object.entries(Object.getOwnPropertyDescriptors(error)).filter(
    ([key, part]) => "value" in part && !BRIEF_KEYS.includes(key),
  );
  return new Map(parts.map(([key, { value }]) => [key, value]));
}

function compareProperties(a: object, b: object, pending: Pair[]): boolean {
  // Copying an array in leaves its named properties out.
  const isStored = (key: string): boolean => !Array.isArray(b) || indexIn(key) >= 0 || Object.hasOwn(a, key);
  const keys = Object.keys(b).filter(isStored);
  for (const key of keys) {
    if (!Object.hasOwn(a, key)) return false;
    pending.push([Reflect.get(a, key), Reflect.get(b, key)]);
  }
  return keys.length === Object.keys(a).length;
}

function compareCollections(a: Collection, b: Collection, kind: number, pending: Pair[]): boolean {
  if (a.size !== b.size) return false;
  const withObjectKeys = (collection: Collection): unknown[] =>
    [...collection.entries()].filter(([key]) => isObject(key));
  pending.push([withObjectKeys(a), withObjectKeys(b)]);
  for (const [key, value] of a.entries()) {
    if (isObject(key)) continue;
    if (!b.has(key)) return false;
    if (kind === MAP) pending.push([value, (b as Map<unknown, unknown>).get(key)]);
  }
  return true;
}

function haveSameBytes(...sources: [object, object]): boolean {
  const [a, b] = sources.map((source) =>
    ArrayBuffer.isView(source)
      ? new Uint8Array(source.buffer, source.byteOffset, source.byteLength)
      : new Uint8Array(source as ArrayBuffer),
  );
  return a.length === b.length && a.every((byte, index) => byte === b[index]);
}
