/** Wrappers of objects, and of instances of registered classes. */
import { FLAG, SERIAL } from "../memory/blocks";
import { stageValue } from "../copy/copy-in";
import { decode, MISS, peek } from "../values/decode";
import { classRevision, prototypeNamed } from "../state/classes";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { isBeingPromised } from "../state/promising";
import { NO_SHAPE, type Shape } from "../state/shape-cache";
import {
  classShapeOf,
  deleteProperty,
  findProperty,
  IN_TABLE,
  INLINE,
  keysOfObject,
  LAYOUT,
  prototypeOfObject,
  setProperty,
  slotsOf,
  SPILLED,
} from "../values/objects";
import { read, tryStoreNumber, write } from "../operations/read-write";
import { smallShapeAt } from "../values/shapes";
import { ABSENT } from "../values/slots";
import { isCurrent } from "../sync/version";
import { writeValue } from "./large-writes";
import { describeValue, ProxyHolder, proxyMaker } from "./proxy-holder";
import { growInSlices } from "./table-growing";

const proxyFor = proxyMaker(Object);
const objectPrototype = Object.prototype;

/** Comparing this many interned keys takes less time than one look in a Map. */
const MOST_COMPARED = 8;

/**
 * Points `shape.lastIndex` at `key`, if the shape is known to have the key. Code that enumerates asks for the next key.
 */
function moveToKey(shape: Shape, key: string): boolean {
  const { keys } = shape;
  let index = shape.lastIndex;
  for (let tries = keys.length > MOST_COMPARED ? 1 : keys.length - 1; tries > 0; tries--) {
    if (++index === keys.length) index = 0;
    if (keys[index] !== key) continue;
    shape.lastIndex = index;
    return true;
  }
  const found = keys.length > MOST_COMPARED ? shape.indexes.get(key) : undefined;
  if (found !== undefined) shape.lastIndex = found;
  return found !== undefined;
}

/** The slot of a property, if the object still has the shape that its holder remembers, or 0. */
function knownSlot({ heap: { words }, address, shape }: Holder, key: string | symbol): number {
  const layout = words[address + LAYOUT];
  if ((layout & ~SPILLED) !== shape.address || words[shape.address + SERIAL] !== shape.serial) return 0;
  if (typeof key !== "string" || (shape.keys[shape.lastIndex] !== key && !moveToKey(shape, key))) return 0;
  return (layout & SPILLED ? slotsOf(words, address) : address + INLINE) + 2 * shape.lastIndex;
}

/** Whether an object is known to have the shape that its holder remembers, and no holes. */
function hasKnownShape({ heap, address, shape }: Holder): boolean {
  const { words } = heap;
  const isSame =
    (words[address + LAYOUT] & ~SPILLED) === shape.address && words[shape.address + SERIAL] === shape.serial;
  return isSame && (words[address] & FLAG) === 0 && isCurrent(heap);
}

/** The shape that an object seems to have, read with no check against writers. Each use checks it. */
function guessShape(heap: Heap, object: number): Shape {
  return heap.shapes.byAddress.get(heap.words[object + LAYOUT] & ~SPILLED) ?? NO_SHAPE;
}

/** Throws for an instance of a class that this thread has not registered. */
function checkClass(heap: Heap, object: number): void {
  if (classShapeOf(heap.words, object) !== 0) prototypeOfObject(heap, object);
}

function readProperty(heap: Heap, object: number, key: string, holder: Holder): unknown {
  if (object === heap.root) checkClass(heap, object);
  const known = knownSlot(holder, key);
  if (known !== 0) return decode(heap, known);
  holder.shape = smallShapeAt(heap, heap.words[object + LAYOUT] & ~SPILLED);
  return decode(heap, findProperty(heap, object, key));
}

function readKeys(heap: Heap, object: number): string[] {
  if (object === heap.root) checkClass(heap, object);
  return keysOfObject(heap, object);
}

function hasProperty(heap: Heap, object: number, key: string): boolean {
  return findProperty(heap, object, key) !== 0;
}

function linkOf(words: Int32Array, object: number): number {
  return words[object + LAYOUT] === IN_TABLE ? object + INLINE : 0;
}

function writeProperty(heap: Heap, object: number, key: string, value: unknown): void {
  stageValue(heap, value, key);
  setProperty(heap, object, key, heap.low, heap.high);
}

/** Whether an instance's class has a say in assigning to `key`, through an accessor or a read-only property. */
function isRuledByClass(heap: Heap, object: number, key: string): boolean {
  if (classShapeOf(heap.words, object) === 0 || findProperty(heap, object, key) !== 0) return false;
  // Object.prototype is left out, as `__proto__` is a key like any other here.
  for (
    let owner = prototypeOfObject(heap, object);
    Object.getPrototypeOf(owner);
    owner = Object.getPrototypeOf(owner)
  ) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    if (descriptor !== undefined) return descriptor.writable !== true;
  }
  return false;
}

export class ObjectHolder extends ProxyHolder {
  constructor(heap: Heap, address: number, kind: number, serial: number) {
    super(heap, address, kind, serial);
    this.wrapper = proxyFor(this);
    // The engine looks a trap up afresh at every access, and finds an own property soonest.
    this.get = ObjectHolder.prototype.get;
    // Saving and checking a heap need its root but no class, so the root is checked only when it is read.
    if (address === heap.root) return;
    checkClass(heap, address);
    this.shape = guessShape(heap, address);
  }

  get(_target: object, key: string | symbol, receiver: unknown): unknown {
    const slot = knownSlot(this, key);
    const value = slot === 0 ? MISS : peek(this.heap, slot);
    return value === MISS ? this.getSlowly(key, receiver) : value;
  }

  getSlowly(key: string | symbol, receiver: unknown): unknown {
    if (typeof key === "symbol") return this.getSymbol(key, receiver);
    if (isBeingPromised(this.wrapper, key)) return undefined;
    const value = read(this, readProperty, key, this);
    return value === ABSENT ? Reflect.get(this.getPrototypeOf(), key, receiver) : value;
  }

  ownKeys(): string[] {
    return hasKnownShape(this) ? this.shape.ownKeys : read(this, readKeys, 0, 0);
  }

  getPrototypeOf(): object {
    // `instanceof` and `await` ask for the prototype even of a wrapper that can no longer be used.
    if (this.address === 0 || this.heap.words.length === 0) return objectPrototype;
    return hasKnownShape(this) ? prototypeNamed(this.shape.className) : read(this, prototypeOfObject, 0, 0);
  }

  override leavesToPrototype(key: string): boolean {
    if (classRevision() === 0) return false;
    return !(this.shape.className === undefined && hasKnownShape(this)) && read(this, isRuledByClass, key, 0);
  }

  own(key: string): unknown {
    const slot = knownSlot(this, key);
    const value = slot === 0 ? MISS : peek(this.heap, slot);
    return value === MISS ? read(this, readProperty, key, this) : value;
  }

  hasOwn(key: string): boolean {
    return read(this, hasProperty, key, 0);
  }

  assign(key: string, value: unknown): void {
    writeValue(this, writeProperty, key, value, growInSlices(this, linkOf, key));
    // With the shape known, the next write of a number can use `tryStoreNumber`.
    if (typeof value === "number" && this.address !== 0) this.shape = guessShape(this.heap, this.address);
  }

  remove(key: string): boolean {
    write(this, deleteProperty, key, 0);
    return true;
  }

  // The engine searches a prototype from its end, so the traps that it most often needs come last.

  override getOwnPropertyDescriptor(_target: object, key: string | symbol): PropertyDescriptor | undefined {
    return describeValue(typeof key === "string" ? this.own(key) : ABSENT);
  }

  set(_target: object, key: string | symbol, value: unknown, receiver: unknown): boolean {
    if (typeof value === "number" && receiver === this.wrapper) {
      const slot = knownSlot(this, key);
      if (slot !== 0 && tryStoreNumber(this.heap, slot, value)) return true;
    }
    return this.setSlowly(key, value, receiver);
  }
}
