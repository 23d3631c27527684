import { DisposedError } from "../errors";
import { HASH_SEED, ROOT } from "../memory/header";
import { sharedSymbol } from "../per-thread";
import { Attachment, type Host } from "../sync/attachment";
import { isCurrent } from "../sync/version";
import { AddressMap } from "./address-map";
import type { Staged } from "../values/slots";

/** What this thread knows of a shape. */
export interface Shape {
  readonly address: number;
  readonly serial: number;
  /** In the order of the slots. */
  readonly keys: string[];
  readonly indexes: Map<string, number>;
  /** In the language's order, with integers first. */
  readonly ownKeys: string[];
  /** The index of the key last asked for. Loops, and `n++`, ask for it again. */
  lastIndex: number;
  /** How often an object of this shape has been copied out, until it has a builder. */
  copies: number;
  builder: unknown;
}

/** A list of keys, as a node in a tree of all the lists that this thread has stored. */
export class KeyList {
  children: Map<string, KeyList> | undefined = undefined;
  lastKey: string | undefined = undefined;
  lastChild: KeyList | undefined = undefined;
  /** The shape with these keys, if it is still there. */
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
  lastIndex: 0,
  copies: 0,
  builder: undefined,
};

/** The key under which a wrapper shows its holder. */
export const HOLDER: unique symbol = sharedSymbol("holder") as never;

/** The key under which a row of `scan` gives an ordinary copy of its object. */
export const AS_PLAIN: unique symbol = sharedSymbol("as plain") as never;

/** The link between a wrapper and its block. While it lives, so does the block. */
export class Holder {
  wrapper!: object;
  /** The shape that the object had when it was last read. */
  shape = NO_SHAPE;
  weak: WeakHolder | undefined = undefined;
  /** The holders that are collected together with this one. */
  group: Holder[] | undefined = undefined;
  /** Why it can no longer be used. The address is then 0. */
  fate = "";

  constructor(
    readonly heap: Heap,
    public address: number,
    readonly kind: number,
    readonly serial: number,
  ) {}

  /** Called under a valid read, each time the wrapper is handed out. */
  show(): object {
    return this.wrapper;
  }
}

/** Makes a wrapper unusable. Without its shape, it misses every fast path. */
export function endHolder(holder: Holder, fate: string): void {
  holder.address = 0;
  holder.shape = NO_SHAPE;
  holder.group = undefined;
  holder.fate = fate;
}

/** Stands for a holder in the identity cache between tasks, so that the wrapper can be collected. */
export class WeakHolder {
  readonly wrapper = undefined;
  readonly heap: Heap;
  readonly address: number;
  readonly kind: number;
  readonly serial: number;

  constructor(
    holder: Holder,
    private readonly group: WeakRef<Holder[]>,
    private readonly index: number,
  ) {
    this.heap = holder.heap;
    this.address = holder.address;
    this.kind = holder.kind;
    this.serial = holder.serial;
  }

  deref(): Holder | undefined {
    return this.group.deref()?.[this.index];
  }
}

/** Something that keeps raw addresses while user code runs, and must look again after a write. */
export interface Watcher {
  forget(): void;
}

export interface SavedView {
  readonly holder: Holder;
  readonly type: number;
  readonly bytes: Uint8Array;
}

/** A change that has thrown and is still to be undone: where it began in the journal and in this thread's lists. */
export interface Rollback {
  readonly position: number;
  readonly serial: number;
  readonly chunkCount: number;
  readonly droppedCount: number;
  readonly wrapperCount: number;
  views: SavedView[] | undefined;
  /** It can no longer be undone alone, so the change around it must fail too, with `error`. */
  isDoomed: boolean;
  error: unknown;
}

/** The wrapper for a block, made if need be. The layer above supplies it. */
export type Wrap = (heap: Heap, block: number, kind: number) => object;

/** One thread's attachment to a heap of values. */
export class Heap extends Attachment implements Staged {
  /** The slot last staged, and its hash if it is a key. */
  low = 0;
  high = 0;
  hash = 0;
  readonly seedLow: number;
  readonly seedHigh: number;
  root: number;
  /** Tells this heap from copies of it in this thread. */
  readonly token = Math.random();

  /** Operations in progress under the lock. Nothing is freed until it is 0 again. */
  depth = 0;
  /** Those of them that can be undone. */
  savepoints = 0;
  /** A rollback that a full stack or a full heap has held up. Nothing else is done before it. */
  owed: Rollback | undefined = undefined;
  /** Set while blocks are freed. If that is cut off, the heap is repaired as if this thread had died. */
  wasCutOff = false;
  backstopIsQueued = false;
  /** How long the write in progress waits for another heap's lock before it gives up its own, or 0. */
  patience = 0;
  /** Copies in progress, whose blocks are not whole yet. */
  copying = 0;
  /** Hears of each wrapper before it is copied in, and may throw. While it is set, this heap's own are copied too. */
  onWrapper: ((holder: Holder) => void) | undefined = undefined;
  /** Counts changes, to tell whether user code made one. */
  writes = 0;
  /** A table that could not grow since the lock was taken, or 0. */
  crowded = 0;
  /** Who keeps the lock between operations, through `acquireLock`. */
  agent = 0;

  /** The identity cache. */
  readonly holders = new AddressMap<Holder | WeakHolder>();
  /** Holders that the cache keeps strongly until the task ends. */
  strong: Holder[] = [];
  /** Blocks that got a wrapper under the lock, and whose holds are not yet in the heap. */
  unpublished: number[] = [];
  /** Those whose holds found no room, and which are pinned in the meantime. */
  pinned: number[] = [];
  /** Triples of address, kind and serial: blocks that this thread let go of when nothing referred to them. */
  released: number[] = [];
  /** Blocks that have lost a reference. Their counts fall after the commit. */
  readonly dropped: number[] = [];
  readonly watchers: Watcher[] = [];
  tidyIsQueued = false;

  readonly shapes = new Map<number, Shape>();
  keyLists = new KeyList();
  keyListCount = 0;

  /** When this thread may next run the collector on a hunch. */
  nextHunch = 0;
  /** When it may next prompt the engine's collector without need. */
  nextPrompt = 0;
  /** Spare slots for each array that is copied in. */
  arraySlack = 0;
  smallestTable = 4;
  loadFactor = 1;

  constructor(
    host: Host,
    readonly wrap: Wrap,
  ) {
    super(host);
    this.seedLow = this.words[HASH_SEED];
    this.seedHigh = this.words[HASH_SEED + 1];
    this.root = this.words[ROOT];
  }
}

/** Thrown to end a read without the lock that cannot go on. It never reaches users. */
export const TORN = sharedSymbol("torn");
export const NEEDS_LOCK = sharedSymbol("needs lock");

/** Ends a read that a writer has overtaken. Readers call it before they cache, wrap or allocate much. */
export function confirm(heap: Heap): void {
  if (!isCurrent(heap)) throw TORN;
}

export function addressOf(holder: Holder): number {
  if (holder.address === 0) throw new DisposedError(`this wrapper can no longer be used: ${holder.fate}`);
  return holder.address;
}
