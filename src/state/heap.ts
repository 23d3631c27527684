/** One thread's attachment to a heap of values, with a part for each layer that keeps state. */
import { HASH_SEED, ROOT } from "../memory/header";
import { perThread, sharedSymbol } from "../per-thread";
import { Attachment, type Host } from "../sync/attachment";
import { Limit } from "../sync/limit";
import { isCurrent } from "../sync/version";
import { Garbage } from "./garbage";
import type { Holder } from "./holder";
import type { CopyPlan } from "./large-copies";
import { OperationState } from "./operation";
import { ShapeCache } from "./shape-cache";
import { WrapperTable } from "./wrapper-table";

/**
 * Gives the wrapper for a block, made if need be. It is `wrap` of wrappers/identity.ts, which this layer cannot import.
 */
type Wrap = (heap: Heap, block: number, kind: number) => object;

/** Hints for this thread's writes. */
interface Tuning {
  /** Spare slots for each array that is copied in. */
  arraySlack: number;
  smallestTable: number;
  loadFactor: number;
}

export class Heap extends Attachment {
  /** The slot last staged, and its hash if it is a key. */
  low = 0;
  high = 0;
  hash = 0;
  readonly seedLow: number;
  readonly seedHigh: number;
  root: number;
  /** Tells this heap from copies of it in this thread. */
  readonly token = Math.random();

  readonly operation = new OperationState();
  readonly wrappers = new WrapperTable();
  readonly shapes = new ShapeCache();
  readonly garbage = new Garbage();
  readonly tuning: Tuning = { arraySlack: 0, smallestTable: 4, loadFactor: 1 };
  /**
   * If set, the next copy into the heap calls this before it copies a wrapper, and copies this heap's own wrappers too
   * instead of linking them. The function may throw.
   */
  onWrapper: ((holder: Holder) => void) | undefined = undefined;
  /** Of the write in progress, if its value may be built outside the lock. */
  plan: CopyPlan | undefined = undefined;

  /** The limit of the outermost operation, in progress or last ended. Undefined until it is needed: see `limitOf`. */
  limit: Limit | undefined = undefined;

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

/** The heaps that this thread is attached to, by id. A copy of a heap's bytes has the same id, so there may be several. */
export const attachedHeaps = perThread("heaps", () => new Map<string, Heap[]>());

export function limitOf(heap: Heap): Limit {
  return (heap.limit ??= new Limit(heap.lockTimeout));
}

/**
 * Thrown to end a read without the lock, after a writer came between or where the lock is needed. Users never see them.
 */
export const TORN = sharedSymbol("torn");
export const NEEDS_LOCK = sharedSymbol("needs lock");

/** Throws TORN if a writer has overtaken the read. Readers call this before they cache, wrap or allocate much. */
export function confirm(heap: Heap): void {
  if (!isCurrent(heap)) throw TORN;
}
