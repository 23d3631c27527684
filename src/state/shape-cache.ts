/** A thread's caches of the shapes in its heaps, within one budget of bytes for all heaps. */
import { perThread } from "../per-thread";

/** A shape's keys as this thread has read them, with hints that speed up later uses. */
export interface Shape {
  readonly address: number;
  readonly serial: number;
  /** In the order of the slots. */
  readonly keys: string[];
  /**
   * The index of each key, which `findProperty` fills in for a small shape. A missing key may still be in the shape.
   */
  indexes: ReadonlyMap<string, number>;
  /** In the language's order, with integers first. */
  readonly ownKeys: string[];
  /** The registered name of the class that objects of this shape are instances of. */
  readonly className: string | undefined;
  /** The index of the key last asked for. Loops, and `n++`, ask for it again. */
  lastIndex: number;
  /** How often an object of this shape has been copied out, until it has a builder. */
  copies: number;
  /** Generated code that makes a plain object with these keys. A shape that names a class has none. */
  builder: unknown;
  /** How `toLazy` copies the objects of this shape. */
  plan: unknown;
}

/** A list of keys, as a node in a tree of all the lists that this thread has stored. */
export class KeyList {
  children: Map<string, KeyList> | undefined = undefined;
  lastKey: string | undefined = undefined;
  lastChild: KeyList | undefined = undefined;
  /** The shape with these keys, or the one large object that has them, if it is still there. */
  address = 0;
  serial = 0;
}

/** Matches no object. */
export const NO_SHAPE: Shape = {
  address: -2,
  serial: 0,
  keys: [],
  indexes: new Map(),
  ownKeys: [],
  className: undefined,
  lastIndex: 0,
  copies: 0,
  builder: undefined,
  plan: undefined,
};

/** When a kind of cache reaches its bytes, it is emptied in every heap. The estimates err on the high side. */
const MOST_SHAPE_BYTES = 7 << 20;
const MOST_KEY_LIST_BYTES = 5 << 20;
/** The cost of an entry in `thread.caches`. */
const LISTING_BYTES = 128;

const thread = perThread("shape caches", () => ({
  caches: new Set<WeakRef<ShapeCache>>(),
  shapeBytes: 0,
  keyListBytes: 0,
}));

export class ShapeCache {
  readonly byAddress = new Map<number, Shape>();
  keyLists = new KeyList();
  /** Further trees: one for each class, by its name, and a single node for each very long list, by its hash. */
  readonly otherKeyLists = new Map<string | number, KeyList>();
  /** The serial of the last object that had no room to give up its large shape. */
  unshrunk = 0;
  shapeBytes = 0;
  keyListBytes = 0;
  listing: WeakRef<ShapeCache> | undefined = undefined;

  /** Gives this heap's share of the budget back. */
  clear(): void {
    dropShapes(this);
    dropKeyLists(this);
    unlist(this);
  }
}

function dropShapes(cache: ShapeCache): void {
  cache.byAddress.clear();
  thread.shapeBytes -= cache.shapeBytes;
  cache.shapeBytes = 0;
}

function dropKeyLists(cache: ShapeCache): void {
  cache.keyLists = new KeyList();
  cache.otherKeyLists.clear();
  thread.keyListBytes -= cache.keyListBytes;
  cache.keyListBytes = 0;
}

function list(cache: ShapeCache): void {
  if (cache.listing !== undefined) return;
  thread.caches.add((cache.listing = new WeakRef(cache)));
  thread.keyListBytes += LISTING_BYTES;
  thread.shapeBytes += LISTING_BYTES;
}

function unlist(cache: ShapeCache): void {
  if (cache.listing === undefined) return;
  thread.caches.delete(cache.listing);
  cache.listing = undefined;
  thread.keyListBytes -= LISTING_BYTES;
  thread.shapeBytes -= LISTING_BYTES;
}

function dropEverywhere(drop: (cache: ShapeCache) => void): void {
  for (const listing of thread.caches) {
    const cache = listing.deref();
    if (cache === undefined) {
      thread.caches.delete(listing);
    } else {
      drop(cache);
      if (cache.shapeBytes + cache.keyListBytes === 0) unlist(cache);
    }
  }
}

/** Forgets the shapes of every heap, and with them their builders. */
export function forgetShapes(): void {
  dropEverywhere(dropShapes);
  thread.shapeBytes = 0;
}

/**
 * Counts `bytes` that are about to be added to `byAddress`. Over the budget, every heap's shapes are forgotten first.
 */
export function spendOnShape(cache: ShapeCache, bytes: number): void {
  if (thread.shapeBytes + bytes > MOST_SHAPE_BYTES) forgetShapes();
  list(cache);
  cache.shapeBytes += bytes;
  thread.shapeBytes += bytes;
}

/** As `spendOnShape`, for key lists. A list that is being extended while the lists are emptied is not kept. */
export function spendOnKeyList(cache: ShapeCache, bytes: number): void {
  if (thread.keyListBytes + bytes > MOST_KEY_LIST_BYTES) {
    dropEverywhere(dropKeyLists);
    thread.keyListBytes = 0;
  }
  list(cache);
  cache.keyListBytes += bytes;
  thread.keyListBytes += bytes;
}

/** The most that the engine takes for a string. */
export function bytesOfText(text: string): number {
  return 24 + 2 * text.length;
}
