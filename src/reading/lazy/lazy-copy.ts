/** The state that the parts of one `toLazy` share, with that of the piece which is being copied. */
import { VERSION } from "../../memory/header";
import { UNUSED } from "../../specimens";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { keepWith } from "../../wrappers/scopes";
import { Appetite, type Usage } from "./appetite";
import { CopyTable } from "./copy-table";

/** Makes the part for a container that a piece does not copy. The files above this one supply it. */
type Defer = (copy: LazyCopy, block: number, kind: number, usage?: Usage) => object;

const NO_APPETITE = new Appetite();

let epochs = 0;

export class LazyCopy {
  static readonly specimen = new LazyCopy(
    { heap: { words: new Int32Array(16), floats: new Float64Array(0) }, address: 0 } as never,
    0,
    UNUSED,
  );

  readonly heap: Heap;
  readonly start: number;
  readonly table: CopyTable;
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
  /** Whether it began with `listed`. */
  isListing = false;
  /** Whether the part that asked for it remembers its copies, so that the table's index need not. */
  isRemembered = false;
  /** The place of the copy that such a piece last made at its top, or -1. */
  rememberedPlace = -1;
  /** Whether the values now copied lie under one with several parents. They may be in a cycle, and are never forgotten. */
  isKept = false;
  /** The heavy values that the piece has met and left out. The container of each is deferred, and takes it back. */
  heavies = 0;
  /** Whether heavy values are copied, because their container cannot be deferred. */
  takesHeavies = false;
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
    this.table = new CopyTable(this.heap, maxBytes);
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

  /** Whether the values now copied may get second copies, so that a search must not go by identity alone. */
  get mayCopyAgain(): boolean {
    return this.table.mayForget && !this.isKept;
  }

  /** Makes a scope whose result holds `user` keep the wrapper that the lazy copy was made from. */
  needsStart<T extends object>(user: T): T {
    keepWith(user, this.holder);
    return user;
  }
}
