/**
 * What the parts of one `toLazy` have in common. Only two kinds of piece are remembered: those of values that can be
 * reached twice, for good, and the last few, until more have been made.
 */
import { ARRAY_BUFFER, isStill } from "../../memory/blocks";
import { VERSION } from "../../memory/header";
import { UNUSED } from "../../specimens";
import { AddressMap } from "../../state/address-map";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { limits } from "./appetite";
import type { Piece } from "./piece";

/** Makes what stands for a container that a piece does not copy. The files above this one supply it. */
type Defer = (piece: Piece, block: number, kind: number, isKept: boolean) => object;

/** A part that holds on to pieces for a while. */
export interface Forgetful {
  generation: number;
  forget(): void;
}

/** The one object for a block. A block with no serial has an epoch in its place. */
interface Known {
  readonly block: number;
  readonly kind: number;
  readonly serial: number;
  readonly value: unknown;
}

const FIRST_PRUNING = 1024;

let copies = 0;
let epochs = 0;

export class LazyCopy {
  static readonly specimen = new LazyCopy(
    { heap: { words: new Int32Array(16), floats: new Float64Array(0) }, address: 0 } as never,
    UNUSED,
  );

  readonly heap: Heap;
  readonly start: number;
  /** Added to a serial, it names a value among those of all lazy copies. */
  readonly tagBase = (copies = (copies % 0xfffff) + 1) * 2 ** 33;
  /** Set once the start turns out to be in a cycle, as any value may then be in it too. */
  keepsAll = false;
  dates = 0;

  private known: AddressMap<Known> | undefined = undefined;
  private nextPruning = FIRST_PRUNING;
  /** Blocks that became known in a read that a writer may yet turn out to have overtaken. */
  unconfirmed: number[] = [];

  /** While this stays the same, every string stays at its address. */
  epoch = 0;
  private seen = NaN;
  private version = 0;
  private writes = 0;

  private generation = 1;
  private recentSize = 0;
  private newer: Forgetful[] = [];
  private older: Forgetful[] = [];

  constructor(
    readonly holder: Holder,
    readonly defer: Defer,
  ) {
    this.heap = holder.heap;
    this.start = holder.address;
  }

  /** Called as a read begins. */
  catchUp(): void {
    const { heap, unconfirmed } = this;
    while (unconfirmed.length > 0) this.known!.delete(unconfirmed.pop()!);
    const version = heap.control[VERSION];
    if (heap.seen === this.seen && version === this.version && heap.operation.writes === this.writes) return;
    this.epoch = ++epochs;
    this.seen = heap.seen;
    this.version = version;
    this.writes = heap.operation.writes;
  }

  find(block: number, kind: number, serial: number): unknown {
    const known = this.known?.get(block);
    return known !== undefined && known.serial === serial && known.kind === kind ? known.value : undefined;
  }

  keep(block: number, kind: number, serial: number, value: unknown): void {
    const known = (this.known ??= new AddressMap());
    if (known.size >= this.nextPruning) this.prune(known);
    this.unconfirmed.push(block);
    known.set(block, { block, kind, serial, value });
  }

  /** Drops what has been freed, so that a copy of a changing heap does not grow for ever. */
  private prune(known: AddressMap<Known>): void {
    const { words, frozen } = this.heap;
    for (const { block, kind, serial } of frozen ? [] : known.values()) {
      if (kind <= ARRAY_BUFFER ? !isStill(words, block, kind, serial) : serial !== this.epoch) known.delete(block);
    }
    this.nextPruning = FIRST_PRUNING + 4 * known.size;
  }

  /** Notes that `part` is about to hold a piece of this size, and has the oldest pieces forgotten. */
  noteRecent(part: Forgetful, size: number): void {
    if ((this.recentSize += size) > limits.recent) {
      for (const old of this.older) if (old.generation < this.generation && !this.keepsAll) old.forget();
      this.older = this.newer;
      this.newer = [];
      this.generation++;
      this.recentSize = size;
    }
    if (part.generation === this.generation) return;
    part.generation = this.generation;
    this.newer.push(part);
  }
}
