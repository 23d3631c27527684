/**
 * A deferred object. A wide one is read key by key. A narrow one notes all its values when it is first read, so that they
 * are of one state, but copies each container among them only when that is asked for.
 */
import { BIGINT, FLAG, isContainer, isStill, OBJECT, SERIAL, sizeIn } from "../../memory/blocks";
import { prototypeNamed } from "../../state/classes";
import { confirm, type Heap } from "../../state/heap";
import { NO_SHAPE, type Shape } from "../../state/shape-cache";
import {
  classNameOf,
  findProperty,
  IN_TABLE,
  keysOfObject,
  LAYOUT,
  prototypeOfObject,
  slotsOf,
  SPILLED,
} from "../../values/objects";
import { shapeAt } from "../../values/shapes";
import { ABSENT, REF } from "../../values/slots";
import { printableProxy } from "../../wrappers/printable-proxies";
import type { Appetite, Usage } from "./appetite";
import { LazyCopy } from "./lazy-copy";
import { refuseRemoved } from "./part";
import { asked, type Begin, copyPiece, listed } from "./pieces";
import { printThrough, ProxyPart } from "./proxy-part";
import { bulkOf, lengthOfAll, limits, sizeOf } from "./sizes";
import { reserve, slab } from "./slabs";

/** The numbers that a narrow object notes for each key. They are 0 unless its value is a container. */
const BLOCK = 0;
const KIND = 1;
const CHILD_SERIAL = 2;
const NUMBERS = 3;

/** The keys of a narrow object, and its class. An object that has a shape and all of its keys uses that shape. */
type Keys = Pick<Shape, "keys" | "ownKeys" | "className">;

class Contents {
  static readonly specimen = new Contents(NO_SHAPE);

  readonly first: number;
  readonly numbers: Int32Array;
  /** The values that are no containers. */
  values: unknown[] | undefined = undefined;

  constructor(readonly shape: Keys) {
    this.first = reserve(NUMBERS * shape.keys.length);
    this.numbers = slab;
  }
}

/** Listing a part's keys costs about as much as reading each of them this often. */
const LISTING_COST = 3;

class Target {}
printThrough(Target.prototype, Object);

export class ObjectPart extends ProxyPart {
  static readonly specimen = new ObjectPart(LazyCopy.specimen, 0, 0, undefined);

  /** It is null for a wide object. */
  private contents: Contents | null | undefined = undefined;

  constructor(
    copy: LazyCopy,
    block: number,
    size: number,
    readonly usage: Usage | undefined,
  ) {
    super(copy, block, OBJECT, size, usage !== undefined);
    this.proxy = printableProxy(new Target(), this);
  }

  override get appetite(): Appetite {
    return this.contents === null ? super.appetite : this.outerAppetite;
  }

  open(): Contents | null {
    return this.contents === undefined ? (this.contents = this.read(readContents, 0)) : this.contents;
  }

  own(key: string, isListing = false): unknown {
    const contents = this.open();
    if (contents === null) return this.read(isListing ? listProperty : readProperty, key);
    const { numbers } = contents;
    const { keys } = contents.shape;
    let index = keys.length - 1;
    while (index >= 0 && keys[index] !== key) index--;
    if (index < 0) return ABSENT;
    const at = contents.first + NUMBERS * index;
    if (numbers[at + KIND] === 0) return contents.values![index];
    if (this.usage !== undefined) this.usage.taken++;
    return (
      this.known(numbers[at + BLOCK], numbers[at + CHILD_SERIAL]) ?? this.read(isListing ? listChild : readChild, at)
    );
  }

  /** The container whose numbers are at `at`. The caller is in a read. */
  child({ words }: Heap, at: number, begin: Begin<unknown>): unknown {
    const { numbers } = this.contents!;
    const block = numbers[at + BLOCK];
    const kind = numbers[at + KIND];
    if (!isStill(words, block, kind, numbers[at + CHILD_SERIAL])) refuseRemoved();
    return copyPiece(this.copy, this.outerAppetite, this.isKept, begin, block, kind);
  }

  hasOwn(key: string): boolean {
    return this.open()?.shape.keys.includes(key) ?? this.read(hasProperty, key);
  }

  keys(): string[] {
    const keys = this.open()?.shape.ownKeys ?? this.read(listKeys, 0);
    if (this.usage !== undefined) this.usage.taken += LISTING_COST * keys.length;
    return keys;
  }

  prototype(): object {
    const contents = this.open();
    return contents === null ? this.read(readPrototype, 0) : prototypeNamed(contents.shape.className);
  }

  /** A printer shows all of an object's keys or none. */
  abridged(most: number): object | undefined {
    if (most > 0 || !this.read(hasManyKeys, 0)) return undefined;
    return Object.create(this.prototype(), { hidden: { enumerable: true } });
  }
}

function keysOf(heap: Heap, object: number): Keys {
  const keys = keysOfObject(heap, object);
  return { keys, ownKeys: keys, className: classNameOf(heap, object) };
}

/** It throws for an instance of a class that is not registered, as copying it would. */
function readContents(heap: Heap, _start: number, part: ObjectPart): Contents | null {
  const object = part.enter(heap);
  const { words } = heap;
  if (!(sizeOf(words, object, OBJECT) <= limits.narrow)) {
    prototypeOfObject(heap, object);
    return null;
  }
  confirm(heap);
  part.noteReads(1);
  const layout = words[object + LAYOUT];
  const first = layout !== IN_TABLE && (words[object] & FLAG) === 0 ? slotsOf(words, object) : 0;
  const shape = first === 0 ? keysOf(heap, object) : shapeAt(heap, layout & ~SPILLED);
  prototypeNamed(shape.className);
  const { keys } = shape;
  const contents = new Contents(shape);
  const { numbers } = contents;
  let branches = 0;
  // An object with a `usage` shares its keys with many others.
  let bytes = part.usage === undefined ? lengthOfAll(keys) : 0;
  for (let index = 0; index < keys.length; index++) {
    const slot = first === 0 ? findProperty(heap, object, keys[index]) : first + 2 * index;
    const kind = words[slot + 1] - REF;
    if (!isContainer(kind)) {
      const length = kind === BIGINT ? 4 * sizeIn(words[words[slot]]) : bulkOf(heap, slot);
      if (length > limits.heavy) return null;
      bytes += length;
      (contents.values ??= new Array(keys.length))[index] = part.valueIn(slot);
      continue;
    }
    branches++;
    const at = contents.first + NUMBERS * index;
    numbers[at + BLOCK] = words[slot];
    numbers[at + KIND] = kind;
    numbers[at + CHILD_SERIAL] = words[words[slot] + SERIAL];
  }
  part.copy.retention.addBytes(bytes, part.isKept);
  part.usage?.noteOpened(branches);
  return contents;
}

function readChild(heap: Heap, _start: number, part: ObjectPart, at: number): unknown {
  return part.child(heap, at, asked);
}

function listChild(heap: Heap, _start: number, part: ObjectPart, at: number): unknown {
  return part.child(heap, at, listed);
}

/** The size of an object with the flag counts its deleted keys too. */
function hasManyKeys(heap: Heap, _start: number, part: ObjectPart): boolean {
  const object = part.enter(heap);
  return (heap.words[object] & FLAG) === 0 && sizeOf(heap.words, object, OBJECT) > limits.narrow;
}

function readPrototype(heap: Heap, _start: number, part: ObjectPart): object {
  return prototypeOfObject(heap, part.enter(heap));
}

function readProperty(heap: Heap, _start: number, part: ObjectPart, key: string): unknown {
  return part.valueIn(findProperty(heap, part.enter(heap), key));
}

function listProperty(heap: Heap, _start: number, part: ObjectPart, key: string): unknown {
  return part.valueIn(findProperty(heap, part.enter(heap), key), listed);
}

function hasProperty(heap: Heap, _start: number, part: ObjectPart, key: string): boolean {
  return findProperty(heap, part.enter(heap), key) !== 0;
}

function listKeys(heap: Heap, _start: number, part: ObjectPart): string[] {
  const keys = keysOfObject(heap, part.enter(heap));
  part.noteReads(keys.length);
  part.appetite.reach = Math.max(part.appetite.reach, part.outerAppetite.budget);
  return keys;
}
