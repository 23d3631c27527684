/**
 * A deferred object. A wide one is read key by key. A narrow one notes all its values when it is first read, so that they
 * are of one state, but copies each container among them only when that is asked for.
 */
import { FLAG, isContainer, isStill, OBJECT, SERIAL } from "../../memory/blocks";
import { confirm, type Heap } from "../../state/heap";
import {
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
import { type Appetite, limits, sizeOf, type Usage } from "./appetite";
import { asked, copyPiece, hasHeavy, listed } from "./copying";
import { LazyCopy } from "./lazy-copy";
import { refuseRemoved } from "./part";
import { printThrough, ProxyPart } from "./proxy-part";

/**
 * The values of a narrow object, with two items for each key:
 *
 *   undefined   the value                   or, for a container,
 *   serial      block * KINDS + kind
 */
interface Contents {
  readonly keys: string[];
  readonly items: unknown[];
  readonly prototype: object;
}

const KINDS = 8;
/** Listing a part's keys costs about as much as reading each of them this often. */
const LISTING_COST = 3;

class Target {}
printThrough(Target.prototype, Object);

export class ObjectPart extends ProxyPart {
  static readonly specimen = new ObjectPart(LazyCopy.specimen, 0, undefined);

  /** It is null for a wide object. */
  private contents: Contents | null | undefined = undefined;

  constructor(
    copy: LazyCopy,
    block: number,
    readonly usage: Usage | undefined,
  ) {
    super(copy, block, OBJECT, usage !== undefined);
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
    const index = contents.keys.findIndex((other) => other === key);
    if (index < 0) return ABSENT;
    const serial = contents.items[2 * index] as number | undefined;
    const value = contents.items[2 * index + 1];
    if (serial === undefined) return value;
    if (this.usage !== undefined) this.usage.taken++;
    return (
      this.known(Math.floor((value as number) / KINDS), serial) ?? this.read(isListing ? listChild : readChild, index)
    );
  }

  /** The container at `index` among the contents. The caller is in a read. */
  child({ words }: Heap, index: number, isListing: boolean): unknown {
    const { items } = this.contents!;
    const kind = (items[2 * index + 1] as number) % KINDS;
    const block = Math.floor((items[2 * index + 1] as number) / KINDS);
    if (!isStill(words, block, kind, items[2 * index] as number)) refuseRemoved();
    return copyPiece(this.copy, this.appetite, this.isKept, isListing ? listed : asked, block, kind);
  }

  hasOwn(key: string): boolean {
    return this.open()?.keys.includes(key) ?? this.read(hasProperty, key);
  }

  keys(): string[] {
    const keys = this.open()?.keys ?? this.read(listKeys, 0);
    if (this.usage !== undefined) this.usage.taken += LISTING_COST * keys.length;
    return keys;
  }

  prototype(): object {
    return this.open()?.prototype ?? this.read(readPrototype, 0);
  }

  /** A printer shows all of an object's keys or none. */
  abridged(most: number): object | undefined {
    if (most > 0 || !this.read(hasManyKeys, 0)) return undefined;
    return Object.create(this.prototype(), { hidden: { enumerable: true } });
  }
}

/** It throws for an instance of a class that is not registered, as copying it would. */
function readContents(heap: Heap, _start: number, part: ObjectPart): Contents | null {
  const object = part.enter(heap);
  const { words } = heap;
  const prototype = prototypeOfObject(heap, object);
  part.copy.catchUp();
  if (!(sizeOf(words, object, OBJECT) <= limits.narrow) || hasHeavy(part.copy, object, OBJECT)) return null;
  confirm(heap);
  part.noteReads(1);
  const keys = keysOfObject(heap, object);
  const layout = words[object + LAYOUT];
  const first = layout !== IN_TABLE && keys === shapeAt(heap, layout & ~SPILLED).keys ? slotsOf(words, object) : 0;
  const items = new Array(2 * keys.length);
  let branches = 0;
  for (let index = 0; index < keys.length; index++) {
    const slot = first === 0 ? findProperty(heap, object, keys[index]) : first + 2 * index;
    const kind = words[slot + 1] - REF;
    if (isContainer(kind)) branches++;
    items[2 * index] = isContainer(kind) ? words[words[slot] + SERIAL] : undefined;
    items[2 * index + 1] = isContainer(kind) ? words[slot] * KINDS + kind : part.valueIn(slot);
  }
  part.usage?.noteOpened(branches);
  return { keys, items, prototype };
}

function readChild(heap: Heap, _start: number, part: ObjectPart, index: number): unknown {
  return part.child(heap, index, false);
}

function listChild(heap: Heap, _start: number, part: ObjectPart, index: number): unknown {
  return part.child(heap, index, true);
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
