/** The fast ways to read. */
import { isObject } from "../copy/classify";
import { describe } from "../errors";
import { ARRAY, MAP, SET } from "../memory/blocks";
import { locked, read } from "../operations/read-write";
import { lazyCopyOf } from "../reading/lazy/start";
import { follow } from "../reading/paths";
import { scanContainer, type Visit } from "../reading/scan";
import { checkBytes, checkOptions, checkSynchronous, requireHolder } from "./arguments";
import { isWrapper } from "./values";

/** Values that a path cannot enter. */
type Leaf = ReadonlySet<unknown> | Date | RegExp | ArrayBufferLike | ArrayBufferView;

/** A key both as a number and as text, since objects and arrays take either. */
type Spellings<Key> =
  Key | (Key extends number ? `${Key}` : Key extends `${infer Index extends number}` ? Index : never);

type Element<T extends readonly unknown[], Key> = Key extends "length"
  ? T["length"]
  : string extends Key
    ? unknown
    : [Extract<Spellings<Key>, number>] extends [never]
      ? undefined
      : T[Extract<Spellings<Key>, number>] | undefined;

type Property<T, Key> = [Spellings<Key> & keyof T] extends [never]
  ? undefined
  : string extends keyof T
    ? T[Spellings<Key> & keyof T] | undefined
    : string extends Key
      ? unknown
      : T[Spellings<Key> & keyof T] | (number extends keyof T | Key ? undefined : never);

type Child<T, Key> = unknown extends T
  ? T
  : T extends ReadonlyMap<infer MapKey, infer Value>
    ? [Key & MapKey] extends [never]
      ? undefined
      : Value | undefined
    : T extends Leaf
      ? undefined
      : T extends readonly unknown[]
        ? Element<T, Key>
        : T extends object
          ? Key extends unknown
            ? Property<T, Key>
            : never
          : undefined;

/** A row of {@link scan}: objects are read-only at any depth, and other containers come as wrappers. */
type Row<T> = T extends Leaf | ReadonlyMap<unknown, unknown> | readonly unknown[]
  ? T
  : T extends object
    ? { readonly [Key in keyof T]: Row<T[Key]> }
    : T;

/** The type of the value at `Path` in `T`. */
type ValueAt<T, Path extends readonly unknown[]> = Path extends readonly []
  ? T
  : Path extends readonly [infer Key, ...infer Rest]
    ? ValueAt<Child<T, Key>, Rest>
    : unknown;

/** Its setters cannot be called. They are not left out, or it would not pass for a Date. */
type ReadonlyDate = Date & Readonly<Record<Extract<keyof Date, `set${string}`>, never>>;

/** `T`, read-only at any depth. Binary data is as on a wrapper. */
export type Lazy<T> = unknown extends T
  ? T
  : T extends ((...args: never[]) => unknown) | RegExp | ArrayBufferLike | ArrayBufferView
    ? T
    : T extends Date
      ? ReadonlyDate
      : T extends ReadonlyMap<infer Key, infer Value>
        ? ReadonlyMap<Lazy<Key>, Lazy<Value>>
        : T extends ReadonlySet<infer Member>
          ? ReadonlySet<Lazy<Member>>
          : T extends readonly (infer Item)[]
            ? Item[] extends T
              ? readonly Lazy<Item>[]
              : { readonly [Index in keyof T]: Lazy<T[Index]> }
            : T extends string | number | bigint | boolean | null | undefined
              ? T
              : { readonly [Key in keyof T]: Lazy<T[Key]> };

interface LazyOptions {
  /**
   * How much of the copy one task may keep. Past that the oldest copies are forgotten, and a value that is read again
   * is a new object. It is 128 MiB by default, or less in a thread with a small heap. With 0, memory stays flat.
   */
  maxBytes?: number;
}

/** The further arguments that a callback gets, as in `list.map(toLazy)`. They are ignored. */
type AsCallback = [index: number] | [key: unknown, container: object];

const LAZY_OPTIONS = ["maxBytes"] as const;

/**
 * A read-only copy of a value that is made a piece at a time, as it is read, for code that is written for plain data.
 * A stored value is one object in it. Each piece is one committed state. Inside a transaction, or on a frozen heap, all
 * of them are the same state.
 */
export function toLazy<T extends object>(wrapper: T, ...rest: [options?: LazyOptions] | AsCallback): Lazy<T> {
  const holder = requireHolder(wrapper, "toLazy");
  const options = rest.length === 1 && isObject(rest[0]) ? (rest[0] as LazyOptions) : undefined;
  const { maxBytes } = checkOptions(options, "toLazy", LAZY_OPTIONS);
  return lazyCopyOf(holder, maxBytes === undefined ? undefined : checkBytes("maxBytes", maxBytes)) as Lazy<T>;
}

/**
 * The value at a path of keys through objects, arrays and Maps, read in one step and with no wrappers made on the way.
 * It is undefined where the path ends early.
 */
export function getIn<T extends object, const Path extends readonly unknown[]>(
  wrapper: T,
  path: Path,
): ValueAt<T, Path> {
  const holder = requireHolder(wrapper, "getIn");
  if (!Array.isArray(path))
    throw new TypeError(`the path of getIn must be an array of keys, but is ${describe(path)}.`);
  const keys = isWrapper(path) ? path.slice() : path;
  return read(holder, keys.length === 0 ? () => wrapper : follow, keys, 0) as ValueAt<T, Path>;
}

/** The indexes of an array that {@link scan} visits, as for `slice`. */
interface ScanOptions {
  from?: number;
  to?: number;
}

const SCAN_OPTIONS = ["from", "to"] as const;

/**
 * Visits one consistent state of an array, a Map or a Set at close to native speed. For an object, `row` is a reused
 * read-only view, nested objects included, that is valid only during that call. Writers wait until it ends.
 */
export function scan<Key, T>(map: ReadonlyMap<Key, T>, visit: (row: Row<T>, key: Key) => void): void;
export function scan<T>(set: ReadonlySet<T>, visit: (row: Row<T>, key: Row<T>) => void): void;
export function scan<T>(array: readonly T[], visit: (row: Row<T>, index: number) => void, options?: ScanOptions): void;
export function scan(container: object, visit: (row: never, key: never) => void, options?: ScanOptions): void {
  const holder = requireHolder(container, "scan");
  if (holder.kind !== ARRAY && holder.kind !== MAP && holder.kind !== SET) {
    throw new TypeError(`scan needs an array, a Map or a Set, but got ${describe(container)}.`);
  }
  checkSynchronous(visit, "scan");
  const { from, to } = checkOptions(options, "scan", SCAN_OPTIONS);
  for (const [name, index] of Object.entries({ from, to })) {
    if (index === undefined) continue;
    if (holder.kind !== ARRAY) throw new TypeError(`the ${name} of scan is an index, so it needs an array.`);
    if (typeof index !== "number" || Number.isNaN(index)) {
      throw new TypeError(
        `the ${name} of scan must be a number, but is ${Number.isNaN(index) ? "NaN" : describe(index)}.`,
      );
    }
  }
  locked(holder, scanContainer, visit as Visit, [from ?? 0, to ?? Infinity]);
}
