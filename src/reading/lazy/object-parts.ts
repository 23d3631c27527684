/** Deferred objects. A narrow one is copied whole when it is first read, and a wide one is read key by key. */
import { FLAG, OBJECT } from "../../memory/blocks";
import { confirm, type Heap } from "../../state/heap";
import { findProperty, keysOfObject, prototypeOfObject } from "../../values/objects";
import { ABSENT } from "../../values/slots";
import { printableProxy } from "../../wrappers/printable-proxies";
import { limits, OVERHEAD, sizeOf } from "./appetite";
import { endPiece, fromDeferred, hasHeavy } from "./copying";
import { beginPiece, grant, Piece, PROPERTY, settle } from "./piece";
import { printThrough, ProxyPart } from "./proxy-part";

type Plain = Record<string, unknown>;

const { hasOwn } = Object;

class Target {}
printThrough(Target.prototype, Object);

abstract class ObjectPart extends ProxyPart {
  constructor(piece: Piece, block: number, isKept: boolean) {
    super(piece, block, OBJECT, isKept);
    this.proxy = printableProxy(new Target(), this);
  }

  /** A printer shows all of an object's keys or none. */
  abridged(most: number): object | undefined {
    if (most > 0 || !this.read(hasManyKeys, 0)) return undefined;
    return Object.create(this.prototype(), { hidden: { enumerable: true } });
  }
}

/** The size of an object with the flag counts its deleted keys too. */
function hasManyKeys(heap: Heap, _start: number, part: ObjectPart): boolean {
  const object = part.enter(heap);
  return (heap.words[object] & FLAG) === 0 && sizeOf(heap.words, object, OBJECT) > limits.narrow;
}

class NarrowObject extends ObjectPart {
  static readonly specimen = new NarrowObject(Piece.specimen, 0, false);

  contents: Plain | undefined = undefined;

  override forget(): void {
    this.contents = undefined;
  }

  load(): Plain {
    return this.contents ?? this.read(loadContents, 0);
  }

  override get(target: object, key: string | symbol, receiver: unknown): unknown {
    if (typeof key !== "string" || this.fixed !== undefined) return super.get(target, key, receiver);
    const contents = this.load();
    return hasOwn(contents, key) ? contents[key] : Reflect.get(contents, key, receiver);
  }

  own(key: string): unknown {
    const contents = this.load();
    return hasOwn(contents, key) ? contents[key] : ABSENT;
  }

  glance(key: string): unknown {
    return this.own(key);
  }

  keys(): string[] {
    return Object.keys(this.load());
  }

  prototype(): object {
    return Object.getPrototypeOf(this.load());
  }

  override shallowCopy(): object {
    return this.load();
  }
}

function loadContents(heap: Heap, _start: number, part: NarrowObject): Plain {
  const block = part.enter(heap);
  part.noteReads(1);
  const piece = beginPiece(part.copy, part.origin, 0, part.isKept);
  grant(piece);
  const contents = fromDeferred(piece, block, OBJECT) as Plain;
  endPiece(piece);
  const size = settle(piece);
  if (!part.isKept) part.copy.noteRecent(part, size + OVERHEAD);
  return (part.contents = contents);
}

class WideObject extends ObjectPart {
  static readonly specimen = new WideObject(Piece.specimen, 0, false);

  private isKnown = false;

  /** Throws for an instance of a class that is not registered, as copying it would. */
  override enter(heap: Heap): number {
    const block = super.enter(heap);
    if (!this.isKnown) {
      prototypeOfObject(heap, block);
      confirm(heap);
      this.isKnown = true;
    }
    return block;
  }

  own(key: string): unknown {
    return this.read(readProperty, key);
  }

  glance(key: string): unknown {
    return this.read(glanceAtProperty, key);
  }

  keys(): string[] {
    return this.read(listKeys, 0);
  }

  prototype(): object {
    return this.read(readPrototype, 0);
  }
}

function readPrototype(heap: Heap, _start: number, part: WideObject): object {
  return prototypeOfObject(heap, part.enter(heap));
}

function readProperty(heap: Heap, _start: number, part: WideObject, key: string): unknown {
  return part.valueIn(heap, findProperty(heap, part.enter(heap), key), PROPERTY);
}

function glanceAtProperty(heap: Heap, _start: number, part: WideObject, key: string): unknown {
  return part.glanceAt(findProperty(heap, part.enter(heap), key), PROPERTY);
}

function listKeys(heap: Heap, _start: number, part: WideObject): string[] {
  const keys = keysOfObject(heap, part.enter(heap));
  part.noteReads(keys.length);
  return keys;
}

export function deferObject(piece: Piece, block: number, isKept: boolean): object {
  const isNarrow = sizeOf(piece.words, block, OBJECT) <= limits.narrow && !hasHeavy(piece, block);
  return (isNarrow ? new NarrowObject(piece, block, isKept) : new WideObject(piece, block, isKept)).proxy;
}
