/** One thread's attachment to a heap of values, with a part for each layer that keeps state. */
import { HASH_SEED, ROOT } from "../memory/header";
import { sharedSymbol } from "../per-thread";
import { Attachment, type Host } from "../sync/attachment";
import { isCurrent } from "../sync/version";
import { Garbage } from "./garbage";
import type { Holder } from "./holder";
import { OperationState } from "./operation";
import { ShapeCache } from "./shape-cache";
import { WrapperTable } from "./wrapper-table";

/** The wrapper for a block, made if need be. The layer above supplies it. */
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
  /** For the next copy: hears of each wrapper before it is copied in, and may throw. This heap's own are copied too. */
  onWrapper: ((holder: Holder) => void) | undefined = undefined;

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
