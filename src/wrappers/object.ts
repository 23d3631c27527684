/** Wrappers of objects. */
import { SERIAL } from "../memory/blocks";
import { stageValue } from "../copy/copy-in";
import { decode, MISS, peek } from "../values/decode";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { NO_SHAPE } from "../state/shape-cache";
import {
  deleteProperty,
  findProperty,
  INLINE,
  keysOfObject,
  LAYOUT,
  setProperty,
  slotsOf,
  SPILLED,
} from "../values/objects";
import { read, tryStoreNumber, write } from "../operations/read-write";
import { shapeAt } from "../values/shapes";
import { ABSENT } from "../values/slots";
import { makeTarget, ProxyHolder } from "./proxy-holder";

const TARGET = makeTarget({});
const objectPrototype = Object.prototype;

/** The slot of a property, if the object still has the shape that its holder remembers, or 0. */
function knownSlot({ heap: { words }, address, shape }: Holder, key: string | symbol): number {
  const layout = words[address + LAYOUT];
  if ((layout & ~SPILLED) !== shape.address || words[shape.address + SERIAL] !== shape.serial) return 0;
  if (typeof key !== "string") return 0;
  if (shape.keys[shape.lastIndex] !== key) {
    const index = shape.indexes.get(key);
    if (index === undefined) return 0;
    shape.lastIndex = index;
  }
  return (layout & SPILLED ? slotsOf(words, address) : address + INLINE) + 2 * shape.lastIndex;
}

function readProperty(heap: Heap, object: number, key: string, holder: Holder): unknown {
  const shape = heap.words[object + LAYOUT] & ~SPILLED;
  holder.shape = shape === 0 ? NO_SHAPE : shapeAt(heap, shape);
  return decode(heap, findProperty(heap, object, key));
}

function hasProperty(heap: Heap, object: number, key: string): boolean {
  return findProperty(heap, object, key) !== 0;
}

function writeProperty(heap: Heap, object: number, key: string, value: unknown): void {
  stageValue(heap, value, key);
  setProperty(heap, object, key, heap.low, heap.high);
}

export class ObjectHolder extends ProxyHolder {
  constructor(heap: Heap, address: number, kind: number, serial: number) {
    super(heap, address, kind, serial);
    this.wrapper = new Proxy(TARGET, this);
    this.shape = heap.shapes.byAddress.get(heap.words[address + LAYOUT] & ~SPILLED) ?? NO_SHAPE;
    // The engine looks a trap up afresh at every access, and finds an own property soonest.
    this.get = ObjectHolder.prototype.get;
  }

  get(_target: object, key: string | symbol, receiver: unknown): unknown {
    const slot = knownSlot(this, key);
    const value = slot === 0 ? MISS : peek(this.heap, slot);
    return value === MISS ? this.getSlowly(key, receiver) : value;
  }

  getSlowly(key: string | symbol, receiver: unknown): unknown {
    if (typeof key === "symbol") return this.getSymbol(key, receiver);
    const value = read(this, readProperty, key, this);
    return value === ABSENT ? Reflect.get(objectPrototype, key, receiver) : value;
  }

  set(_target: object, key: string | symbol, value: unknown, receiver: unknown): boolean {
    if (typeof value === "number" && receiver === this.wrapper) {
      const slot = knownSlot(this, key);
      if (slot !== 0 && tryStoreNumber(this.heap, slot, value)) return true;
    }
    return this.setSlowly(key, value, receiver);
  }

  ownKeys(): string[] {
    return read(this, keysOfObject, 0, 0);
  }

  getPrototypeOf(): object {
    return objectPrototype;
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
    write(this, writeProperty, key, value);
    // Only a guess, which each use checks. It lets the next write of a number go the short way.
    const { heap } = this;
    if (typeof value === "number")
      this.shape = heap.shapes.byAddress.get(heap.words[this.address + LAYOUT] & ~SPILLED) ?? NO_SHAPE;
  }

  remove(key: string): boolean {
    write(this, deleteProperty, key, 0);
    return true;
  }
}
