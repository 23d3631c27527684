/** The state that the parts of one `toLazy` share, with that of the piece which is being copied. */
import { VERSION } from "../../memory/header";
import { sharedSymbol } from "../../per-thread";
import { UNUSED } from "../../specimens";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { MOST_KEYS } from "../../values/shapes";
import { keepWith } from "../../wrappers/scopes";
import { Appetite, type Usage } from "./appetite";
import { CopyTable } from "./copy-table";
import { Retention } from "./retention";
import { limits } from "./sizes";

/** Makes the part for a container that a piece does not copy. The files above this one supply it. */
type Defer = (copy: LazyCopy, block: number, kind: number, size: number, usage: Usage | undefined) => object;

/** Thrown to start a piece again. It never reaches users. */
export const START_AGAIN = sharedSymbol("start again");

const NO_APPETITE = new Appetite();

let epochs = 0;

export class LazyCopy {
  static readonly specimen = new LazyCopy(
    { heap: { words: new Int32Array(2 * MOST_KEYS), floats: new Float64Array(MOST_KEYS) }, address: 0 } as never,
    0,
    UNUSED,
  );

  readonly heap: Heap;
  readonly start: number;
  readonly table: CopyTable;
  readonly retention: Retention;
  dates = 0;

  words: Int32Array;
  floats: Float64Array;
  /** While this stays the same, every string stays at its address. */
  epoch = 0;
  private seen = -1;
  private version = -1;
  private writes = -1;

  appetite = NO_APPETITE;
  /** The slots that the piece may still copy, and all that it has been given. */
  budget = 0;
  granted = 0;
  /** The slots' worth of memory that the piece has taken beside its budget. */
  extra = 0;
  /** Whether this is the piece that `toLazy` returns. */
  isFirst = false;
  /** A piece that meets a heavy value starts again, and then searches each container for those before it copies it. */
  hasMetHeavy = false;
  /** Whether the values now copied lie under one with several parents. They may be in a cycle, and are never forgotten. */
  isKept = false;
  /** Whether they may get second copies, so that a search must not go by identity alone. */
  mayCopyAgain = false;
  /** The filling of Errors, which cannot be deferred however deep they lie. */
  readonly unfilled: (() => void)[] = [];
  /** The instances that the piece has decoded, by block, which it needs if it starts again. */
  decoded: Map<number, unknown> | undefined = undefined;

  constructor(
    readonly holder: Holder,
    maxBytes: number | undefined,
    readonly defer: Defer,
  ) {
    this.heap = holder.heap;
    this.start = holder.address;
    this.table = new CopyTable(this.heap);
    this.retention = new Retention(this.heap, this.table, maxBytes);
    this.words = this.heap.words;
    this.floats = this.heap.floats;
  }

  /** Called in a read, before anything is copied. */
  catchUp(): void {
    const { heap } = this;
    this.words = heap.words;
    this.floats = heap.floats;
    const version = heap.control[VERSION];
    if (heap.seen === this.seen && version === this.version && heap.operation.writes === this.writes) return;
    if (this.epoch !== 0) this.table.disturb();
    this.epoch = ++epochs;
    this.seen = heap.seen;
    this.version = version;
    this.writes = heap.operation.writes;
  }

  /** Whether the heap seems unchanged since the first piece, so that runs can be used. It may miss a commit that another thread is just making. */
  get seemsCurrent(): boolean {
    const { heap } = this;
    if (this.table.isDisturbed) return false;
    return heap.control[VERSION] === this.version && heap.operation.writes === this.writes && this.holder.address !== 0;
  }

  grant(budget: number): void {
    this.budget = this.granted = budget;
  }

  /** Charges for bytes that are about to be copied. At depth 0 they are copied however many they are. */
  chargeBytes(bytes: number, depth = 0): void {
    this.budget -= 1 + (bytes >>> 4);
    if ((bytes <= limits.heavy && this.budget > -limits.longest) || depth === 0 || this.hasMetHeavy) return;
    this.hasMetHeavy = true;
    throw START_AGAIN;
  }

  /** Makes a scope whose result holds `user` keep the wrapper that the lazy copy was made from. */
  needsStart<T extends object>(user: T): T {
    keepWith(user, this.holder);
    return user;
  }
}
