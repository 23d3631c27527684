/** The traps of an array's wrapper. */
import { elementSlot, LENGTH, NAMED } from "../values/arrays";
import { prepareToStore, removeElement, resize, storeElement } from "../values/element-changes";
import { findElement, lengthOf } from "../values/elements";
import { isSparse } from "../values/sparse-arrays";
import { stageValue } from "../copy/copy-in";
import { decode, MISS, peek } from "../values/decode";
import { confirm, type Heap } from "../state/heap";
import { isBeingPromised } from "../state/promising";
import { read, tryStoreNumber, write } from "../operations/read-write";
import { deleteNamed, findNamed, indexIn, namedKeys, setNamed } from "../values/named-properties";
import { ABSENT, HOLE } from "../values/slots";
import { isCurrent } from "../sync/version";
import { arrayMethods } from "./array-methods";
import { writeValue } from "./large-writes";
import { ProxyHolder, proxyMaker } from "./proxy-holder";

const proxyFor = proxyMaker(Array);
const arrayPrototype = Array.prototype;

function slotOf(heap: Heap, array: number, key: string): number {
  const index = indexIn(key);
  return index < 0 ? findNamed(heap, array + NAMED, key) : findElement(heap, array, index);
}

function readOwn(heap: Heap, array: number, key: string): unknown {
  return key === "length" ? lengthOf(heap, array) : decode(heap, slotOf(heap, array, key));
}

function hasOwn(heap: Heap, array: number, key: string): boolean {
  const slot = slotOf(heap, array, key);
  return key === "length" || (slot !== 0 && heap.words[slot + 1] !== HOLE);
}

function readSparseKeys(heap: Heap, array: number): string[] {
  const keys = namedKeys(heap, array + NAMED).filter((key) => key !== "length");
  const firstName = keys.findIndex((key) => indexIn(key) < 0);
  keys.splice(firstName < 0 ? keys.length : firstName, 0, "length");
  return keys;
}

function readKeys(heap: Heap, array: number): string[] {
  if (isSparse(heap, array)) return readSparseKeys(heap, array);
  const { words } = heap;
  const length = words[array + LENGTH];
  const first = elementSlot(words, array, 0);
  confirm(heap);
  const keys: string[] = [];
  for (let index = 0; index < length; index++) if (words[first + 2 * index + 1] !== HOLE) keys.push(`${index}`);
  keys.push("length");
  return words[array + NAMED] === 0 ? keys : keys.concat(namedKeys(heap, array + NAMED));
}

function writeOwn(heap: Heap, array: number, key: string, value: unknown): void {
  const index = indexIn(key);
  prepareToStore(heap, array, index);
  stageValue(heap, value, index < 0 ? key : index);
  if (index < 0) setNamed(heap, array + NAMED, key, heap.low, heap.high);
  else storeElement(heap, array, index, heap.low, heap.high);
}

function deleteOwn(heap: Heap, array: number, key: string): void {
  const index = indexIn(key);
  if (index < 0) deleteNamed(heap, array + NAMED, key);
  else removeElement(heap, array, index);
}

export class ArrayHolder extends ProxyHolder {
  constructor(heap: Heap, address: number, kind: number, serial: number) {
    super(heap, address, kind, serial);
    this.wrapper = proxyFor(this);
  }

  get(_target: object, key: string | symbol, receiver: unknown): unknown {
    if (typeof key === "symbol") {
      return key === Symbol.iterator ? arrayMethods.get("values") : this.getSymbol(key, receiver);
    }
    const value = this.own(key);
    return value === ABSENT ? (arrayMethods.get(key) ?? Reflect.get(arrayPrototype, key, receiver)) : value;
  }

  set(_target: object, key: string | symbol, value: unknown, receiver: unknown): boolean {
    if (typeof value === "number" && typeof key === "string" && receiver === this.wrapper && this.address !== 0) {
      const index = indexIn(key);
      const slot = index < 0 ? 0 : elementSlot(this.heap.words, this.address, index);
      if (slot !== 0 && tryStoreNumber(this.heap, slot, value)) return true;
    }
    return this.setSlowly(key, value, receiver);
  }

  ownKeys(): string[] {
    return read(this, readKeys, 0, 0);
  }

  getPrototypeOf(): object {
    return arrayPrototype;
  }

  override getOwnPropertyDescriptor(target: object, key: string | symbol): PropertyDescriptor | undefined {
    if (key !== "length") return super.getOwnPropertyDescriptor(target, key);
    return { value: this.own(key), writable: true, enumerable: false, configurable: false };
  }

  own(key: string): unknown {
    const { heap, address } = this;
    const { words } = heap;
    const length = words[address + LENGTH];
    if (address !== 0 && length >= 0) {
      const index = indexIn(key);
      if (index >= 0) {
        const value = index < length ? peek(heap, elementSlot(words, address, index)) : MISS;
        if (value !== MISS) return value;
      } else if (((key === "length" && length > 0) || words[address + NAMED] === 0) && isCurrent(heap)) {
        return key === "length" ? length : ABSENT;
      }
    }
    return isBeingPromised(this.wrapper, key) ? ABSENT : read(this, readOwn, key, 0);
  }

  hasOwn(key: string): boolean {
    return read(this, hasOwn, key, 0);
  }

  assign(key: string, value: unknown): void {
    if (key !== "length") return writeValue(this, writeOwn, key, value);
    const length = (value as number) >>> 0;
    if (length !== +(value as number)) throw new RangeError("Invalid array length");
    write(this, resize, length, 0);
  }

  remove(key: string): boolean {
    if (key !== "length") write(this, deleteOwn, key, 0);
    return key !== "length";
  }
}
