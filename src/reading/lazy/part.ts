/** A part stands for a container that no piece has copied. It knows only its block, and finds its values in the table. */
import { DisposedError } from "../../errors";
import { comparesByAddress, ERROR, isContainer, isStill, SERIAL } from "../../memory/blocks";
import { type Operation, read } from "../../operations/read-write";
import { classOfInstance } from "../../state/classes";
import type { Heap } from "../../state/heap";
import { ABSENT, REF } from "../../values/slots";
import { Appetite } from "./appetite";
import { fromSlot } from "./copying";
import { serialOf } from "./fingerprints";
import type { LazyCopy } from "./lazy-copy";
import type { Origin } from "./origins";
import { asked, type Begin, copyPiece } from "./pieces";
import { limits } from "./sizes";

export function refuseRemoved(): never {
  throw new DisposedError(
    "this part of a toLazy value has been removed from the heap. Call toLazy again, or read inside a transaction.",
  );
}

/** A class's `decode` may give one object for many stored values, so a search for such an object must look at each. */
export function mayBeDecoded(value: object): boolean {
  return classOfInstance(value)?.decode !== undefined;
}

export abstract class Part {
  readonly serial: number;
  readonly isKept: boolean;
  /** The appetite of the piece that left this container out. */
  readonly outerAppetite: Appetite;
  private ownAppetite: Appetite | undefined = undefined;
  /** The entries that must yet be read before copying the container would have been the cheaper way. */
  private untilWanted: number;
  private printed: { most: number; value: object } | undefined = undefined;

  /** A part `isChosen` if the piece had the budget to copy it, and so has nothing to learn from its use. */
  constructor(
    readonly copy: LazyCopy,
    readonly block: number,
    readonly kind: number,
    private readonly size: number,
    isChosen = false,
  ) {
    this.serial = copy.words[block + SERIAL];
    this.isKept = copy.isKept;
    this.outerAppetite = copy.appetite;
    this.untilWanted = isChosen || size > limits.longest ? 0 : size > limits.narrow ? 1 + (size >> 3) : 1;
    if (this.untilWanted > 0) copy.appetite.noteLeft();
  }

  get appetite(): Appetite {
    return (this.ownAppetite ??= new Appetite(Math.min(limits.modest, this.outerAppetite.budget)));
  }

  /** Runs `reader` on one state of the heap. It must begin with `enter`. */
  read<A, T>(reader: Operation<this, A, T>, argument: A): T {
    return read(this.copy.holder, reader, this, argument);
  }

  isLive({ words }: Heap): boolean {
    return isStill(words, this.block, this.kind, this.serial);
  }

  /** The block, if it is still this container's. */
  enter(heap: Heap): number {
    return this.isLive(heap) ? this.block : refuseRemoved();
  }

  noteReads(count: number): void {
    if (this.untilWanted <= 0 || (this.untilWanted -= count) > 0) return;
    this.outerAppetite.noteWanted(this.size);
  }

  /** The copy that the table has of a container. It starts no piece, and needs no read. */
  known(block: number, serial: number): object | undefined {
    return block === this.copy.start ? undefined : this.copy.table.findConfirmed(block, serial);
  }

  /** The value in one of the container's slots, or ABSENT. The caller is in a read. */
  valueIn(slot: number, begin: Begin<unknown> = asked): unknown {
    if (slot === 0) return ABSENT;
    this.noteReads(1);
    const { copy } = this;
    const { words } = copy.heap;
    const block = words[slot];
    const kind = words[slot + 1] - REF;
    if (!comparesByAddress(kind)) {
      copy.catchUp();
      return fromSlot(copy, slot, 0);
    }
    const known = isContainer(kind) ? this.known(block, words[block + SERIAL]) : undefined;
    return known ?? copyPiece(copy, this.appetite, this.isKept, begin, block, kind);
  }

  /** Whether a slot holds the value that a copy was made from. The caller is in a read. */
  isOriginOf(origin: Origin | undefined, slot: number): boolean {
    if (origin === undefined) return false;
    const { block, serial } = origin;
    const { words } = this.copy.heap;
    const kind = words[slot + 1] - REF;
    return words[slot] === block && comparesByAddress(kind) && serialOf(this.copy, block, kind) === serial;
  }

  /** Whether a slot holds an encoded instance whose copy is `instance`. The caller is in a read. */
  decodesTo(slot: number, instance: object): boolean {
    return this.copy.heap.words[slot + 1] === REF + ERROR && this.valueIn(slot) === instance;
  }

  /** The value that Node, Bun and Deno print. In a cycle it must be the same each time, or they would not see the cycle. */
  print(most: number, abridge: () => object | undefined, whole: () => object): object {
    if (this.printed !== undefined && this.printed.most >= most) return this.printed.value;
    const abridged = most === Infinity ? undefined : abridge();
    const value = abridged ?? whole();
    const mayBeInCycle = this.isKept || this.copy.retention.limit === Infinity;
    if (mayBeInCycle) this.printed = { most: abridged === undefined ? Infinity : most, value };
    return value;
  }
}
