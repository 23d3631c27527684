/**
 * Copies an ordinary value that may hold wrappers, heap views, rows of `scan` and lazy parts. It first walks the value,
 * then copies all the wrappers of each heap in one read, so that they are of one state and keep what they share.
 */
import { ARRAY, ERROR, MAP, OBJECT, SET, VIEW } from "../memory/blocks";
import { read } from "../operations/read-write";
import { classOfInstance } from "../state/classes";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { anyHolderOf, standInOf, viewHolders } from "../state/holder-lookup";
import { bytesIn, typeOfView, viewOver } from "../values/binary";
import { errorsRead } from "../values/errors";
import { ordinaryHoles } from "../values/sparse-arrays";
import { isObject, listMembers, UNSUPPORTED } from "./classify";
import { copyBlocks } from "./copy-out";
import { ObjectMap } from "./object-map";
import { putOwn } from "./own-properties";
import { ENCODED, kindOfValue, partsOf } from "./value-parts";

const { getPrototypeOf } = Object;

/** Listing an array's keys makes a string of each index, which could fill the engine's memory for a longer one. */
const LONGEST_LISTED = 1 << 20;
const SAMPLES = 1024;
/** Multiples of the golden ratio keep step with no pattern of holes. */
const SPREAD = (Math.sqrt(5) - 1) / 2;

/** A copy that is still empty, and the contents that were read from its source. */
interface Shell {
  readonly copy: object;
  /** None for a long array, whose copy has its source's elements until it is filled. */
  readonly keys: string[] | undefined;
  readonly values: unknown[];
  readonly members: ReturnType<typeof listMembers> | undefined;
}

/** As `kindOfValue`, but something that poses as a Map or a Set counts as one, such as someone's Proxy for it. */
function apparentKindOf(value: object): number {
  if (value instanceof Map && value.constructor === Map) return MAP;
  if (value instanceof Set && value.constructor === Set) return SET;
  return isPlain(value) && !Array.isArray(value) && classOfInstance(value) === undefined ? OBJECT : kindOfValue(value);
}

/** An object of any realm that is no instance of a class. */
function isPlain(value: object): boolean {
  const prototype = getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || getPrototypeOf(prototype) === null;
}

function keysOf(value: object, kind: number): string[] {
  return kind === ERROR ? Object.getOwnPropertyNames(value) : Object.keys(value);
}

/** Whether a value is a long dense array. Such an array is copied by index, which leaves its named properties out. */
function isLongList(value: object): value is unknown[] {
  if (!Array.isArray(value) || value.length <= LONGEST_LISTED) return false;
  let found = 0;
  for (let sample = 0; sample < SAMPLES; sample++)
    if (Math.floor(((sample * SPREAD) % 1) * value.length) in value) found++;
  return found > SAMPLES / 64;
}

function showsHeap(value: object): boolean {
  return ArrayBuffer.isView(value)
    ? viewHolders.has(value)
    : anyHolderOf(value) !== undefined || standInOf(value) !== undefined;
}

/** Whether a value of this kind cannot be made again: binary data, a host object, or an instance that needs `encode`. */
function isOpaque(kind: number): boolean {
  return kind === VIEW || kind === UNSUPPORTED || kind === ENCODED;
}

function copiedPartsOf(value: object): unknown[] {
  const kind = apparentKindOf(value);
  return isOpaque(kind) ? [] : isLongList(value) ? value : partsOf(value, kind, keysOf(value, kind));
}

class PlainCopy {
  private readonly copies = new ObjectMap<unknown>();
  private readonly shells: Shell[] = [];
  private readonly holders = new Map<Heap, Holder[]>();
  private readonly leadsToHeap = new ObjectMap<{ answer: boolean; parents: object[] }>();

  constructor(private readonly uncopied: Set<object> | undefined) {}

  of(start: object): unknown {
    this.meet(start);
    // `meet` adds to the list during this loop.
    for (const { values, members } of this.shells) {
      for (const value of values) this.meet(value);
      for (const list of members ?? []) for (const value of list!) this.meet(value);
    }
    for (const holders of this.holders.values()) {
      read(holders[0], copyHeld, holders, 0).forEach((copy, index) => this.copies.set(holders[index].wrapper, copy));
    }
    for (const shell of this.shells) this.fill(shell);
    return this.copyOf(start);
  }

  private copyOf(value: unknown): unknown {
    return isObject(value) ? this.copies.get(value) : value;
  }

  private meet(value: unknown): void {
    if (isObject(value) && this.copies.get(value) === undefined) this.copies.set(value, this.begin(value));
  }

  /** The copy of a value, which `fill` completes. A wrapper stands for its own copy until `of` replaces it. */
  private begin(value: object): unknown {
    const holder = anyHolderOf(value);
    if (holder !== undefined) {
      if (!this.holders.has(holder.heap)) this.holders.set(holder.heap, []);
      this.holders.get(holder.heap)!.push(holder);
      return value;
    }
    if (ArrayBuffer.isView(value)) {
      return viewHolders.has(value) ? viewOver(typeOfView(value), bytesIn(value).slice()) : value;
    }
    const whole = standInOf(value)?.toPlain();
    if (whole !== undefined) return whole;
    const kind = apparentKindOf(value);
    if (isOpaque(kind)) return value;
    const copy = this.emptyLike(value, kind);
    if (copy === value) {
      this.uncopied?.add(value);
      return value;
    }
    if (isLongList(value)) return this.beginLongList(value, copy as unknown[]);
    const keys = keysOf(value, kind);
    const values = keys.map((key): unknown => Reflect.get(value, key));
    this.shells.push({
      copy,
      keys,
      values,
      members: kind === MAP || kind === SET ? listMembers(value, kind) : undefined,
    });
    return copy;
  }

  private beginLongList(source: unknown[], copy: unknown[]): unknown[] {
    for (let index = 0; index < source.length; index++) if (index in source) copy[index] = source[index];
    this.shells.push({ copy, keys: undefined, values: copy, members: undefined });
    return copy;
  }

  /** An instance of an unregistered class may have private state, so it is copied only if it has to be. */
  private emptyLike(value: object, kind: number): object {
    const prototype = getPrototypeOf(value);
    if (prototype === Object.prototype) return {};
    if (isPlain(value) || classOfInstance(value) !== undefined) return Object.create(prototype);
    if (value instanceof Date && value.constructor === Date) return new Date(value.getTime());
    const isList = kind === ARRAY;
    const isBuiltIn = isList ? Array.isArray(prototype) : value.constructor === Map || value.constructor === Set;
    const isOfReadOnlyCopy = errorsRead.has(value) && Object.isFrozen(value);
    if (!isBuiltIn && !isOfReadOnlyCopy && !this.mustCopy(value)) return value;
    if (kind === ERROR) return emptyError(value as Error);
    if (!isList && kind !== MAP && kind !== SET) return Object.create(prototype);
    const empty = isList ? emptyArray(value as unknown[]) : kind === MAP ? new Map() : new Set();
    return isBuiltIn ? empty : Object.setPrototypeOf(empty, prototype);
  }

  /** Whether a heap's data can be reached from `start`. Each object is searched once, for all the answers. */
  private mustCopy(start: object): boolean {
    const { leadsToHeap } = this;
    const found: object[] = [];
    const unsearched: object[] = [];
    const reach = (value: object, parent?: object): void => {
      let node = leadsToHeap.get(value);
      if (node === undefined) {
        leadsToHeap.set(value, (node = { answer: showsHeap(value), parents: [] }));
        if (!node.answer) unsearched.push(value);
      }
      if (parent !== undefined) (node.answer ? found : node.parents).push(parent);
    };
    reach(start);
    for (let value = unsearched.pop(); value; value = unsearched.pop()) {
      for (const part of copiedPartsOf(value)) if (isObject(part)) reach(part, value);
    }
    for (let value = found.pop(); value; value = found.pop()) {
      const node = leadsToHeap.get(value)!;
      node.answer = true;
      for (const parent of node.parents.splice(0)) found.push(parent);
    }
    return leadsToHeap.get(start)!.answer;
  }

  private fill({ copy, keys, values, members }: Shell): void {
    if (keys === undefined) return values.forEach((value, index) => (values[index] = this.copyOf(value)));
    const target = copy as Record<string, unknown>;
    keys.forEach((key, index) => {
      const value = this.copyOf(values[index]);
      if (Object.hasOwn(target, key)) target[key] = value;
      else putOwn(target, key, value);
    });
    const [memberKeys, memberValues] = members ?? [];
    memberKeys?.forEach((key, index) => {
      if (memberValues === undefined) Set.prototype.add.call(copy, this.copyOf(key));
      else Map.prototype.set.call(copy, this.copyOf(key), this.copyOf(memberValues[index]));
    });
  }
}

/** A long array that has its last element is filled in order, which keeps it dense. */
function emptyArray(array: unknown[]): unknown[] {
  const { length } = array;
  return length === 0 || length - 1 in array ? [] : ordinaryHoles(length);
}

/** An error with the keys of `error`, each as enumerable as it is there, and no values yet. */
function emptyError(error: Error): Error {
  const isException = typeof DOMException === "function" && error instanceof DOMException;
  const empty = isException ? new DOMException(error.message, error.name) : new Error();
  empty.stack = error.stack;
  for (const [key, { enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(error))) {
    Object.defineProperty(empty, key, { value: undefined, writable: true, enumerable, configurable: true });
  }
  return Object.setPrototypeOf(empty, getPrototypeOf(error));
}

function copyHeld(heap: Heap, _block: number, holders: Holder[]): unknown[] {
  return copyBlocks(heap, holders.map(addressOf));
}

/**
 * A deep copy that refers to no heap. A part that cannot be copied, such as a function, is kept as it is. So is an Error or
 * an unregistered instance with no heap's data inside, which is also added to `uncopied`.
 */
export function plainCopyOf(value: unknown, uncopied?: Set<object>): unknown {
  return isObject(value) ? new PlainCopy(uncopied).of(value) : value;
}
