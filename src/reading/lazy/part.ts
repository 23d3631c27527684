/** What stands for a container that no piece has copied. It knows only its block, and holds pieces only for a while. */
import { DisposedError } from "../../errors";
import { ARRAY_BUFFER, isStill, SERIAL } from "../../memory/blocks";
import { type Operation, read } from "../../operations/read-write";
import type { Heap } from "../../state/heap";
import { ABSENT, isRef, REF } from "../../values/slots";
import { Appetite, limits, OVERHEAD, sizeOf } from "./appetite";
import type { Forgetful, LazyCopy } from "./lazy-copy";
import type { Origin } from "./origins";
import { endPiece, fromDeferred, fromSlot } from "./copying";
import { beginPiece, grant, type Piece, settle } from "./piece";

const SEATS = 8;
/** A seat has a block, its serial or an epoch, and its value. */
const SEAT_SIZE = 3;

export abstract class Part implements Forgetful, Origin {
  readonly copy: LazyCopy;
  readonly serial: number;
  /** That of the piece that left this container out. */
  readonly origin: Appetite;
  private ownAppetite: Appetite | undefined = undefined;
  /** The entries that must yet be read before copying the container would have been the cheaper way. */
  private untilWanted: number;
  generation = 0;
  /** The values last read, by address, since `list[i].x + list[i].y` asks for one twice. */
  private seats: unknown[] | undefined = undefined;
  private printed: { most: number; value: object } | undefined = undefined;

  constructor(
    piece: Piece,
    readonly block: number,
    readonly kind: number,
    readonly isKept: boolean,
  ) {
    const size = sizeOf(piece.words, block, kind);
    this.copy = piece.copy;
    this.serial = piece.words[block + SERIAL];
    this.origin = piece.appetite;
    this.untilWanted = size > limits.longest ? 0 : size > limits.narrow ? 1 + (size >> 3) : 1;
    if (this.untilWanted > 0) this.origin.noteLeft();
  }

  get tag(): number {
    return this.copy.tagBase + this.serial;
  }

  get appetite(): Appetite {
    return (this.ownAppetite ??= new Appetite(Math.min(limits.modest, this.origin.budget)));
  }

  forget(): void {
    this.seats = undefined;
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
    if (this.isLive(heap)) return this.block;
    throw new DisposedError(
      "this part of a toLazy value has been removed from the heap. Call toLazy again, or read inside a transaction.",
    );
  }

  noteReads(count: number): void {
    if (this.untilWanted <= 0 || (this.untilWanted -= count) > 0) return;
    this.origin.noteWanted();
  }

  /** The value in one of the container's slots, as a piece of its own, or ABSENT. The caller is in a read. */
  valueIn(heap: Heap, slot: number, role: number): unknown {
    if (slot === 0) return ABSENT;
    this.noteReads(1);
    const { words, floats } = heap;
    const number = floats[slot >> 1];
    if (number === number) return number;
    const { copy, appetite } = this;
    const piece = beginPiece(copy, appetite, 0, this.isKept);
    if (!isRef(words[slot + 1])) return fromSlot(piece, slot, 0, role);
    const block = words[slot];
    // An epoch is made a fraction, so that it is no serial.
    const serial = words[slot + 1] - REF <= ARRAY_BUFFER ? words[block + SERIAL] : piece.epoch + 0.5;
    const seat = SEAT_SIZE * ((Math.imul(block, 0x9e3779b1) >>> 16) & (SEATS - 1));
    let { seats } = this;
    if (seats !== undefined && seats[seat] === block && seats[seat + 1] === serial) return seats[seat + 2];
    grant(piece);
    const value = fromSlot(piece, slot, 0, role);
    endPiece(piece);
    const size = settle(piece);
    copy.noteRecent(this, size + OVERHEAD);
    if (size > limits.most) this.seats = undefined;
    seats = this.seats ??= new Array(SEAT_SIZE * SEATS).fill(undefined);
    seats[seat] = block;
    seats[seat + 1] = serial;
    seats[seat + 2] = value;
    return value;
  }

  /** As `valueIn`, but a container is deferred. Listing keys asks for the descriptor of each, and uses no value. */
  glanceAt(slot: number, role: number): unknown {
    if (slot === 0) return ABSENT;
    const piece = beginPiece(this.copy, new Appetite(), -1, this.isKept);
    const value = fromSlot(piece, slot, 0, role);
    endPiece(piece);
    return value;
  }

  /** A frozen copy of the container, in which the containers are deferred. */
  shallowCopy(): object {
    return this.read(copyShallowly, 0);
  }

  /** What Node, Bun and Deno print. In a cycle it must be the same each time, or they would not see the cycle. */
  print(most: number, abridge: () => object | undefined): object {
    if (this.printed !== undefined && this.printed.most >= most) return this.printed.value;
    const abridged = most === Infinity ? undefined : abridge();
    const value = abridged ?? this.shallowCopy();
    if (this.isKept || this.copy.keepsAll) this.printed = { most: abridged === undefined ? Infinity : most, value };
    return value;
  }
}

function copyShallowly(heap: Heap, _start: number, part: Part): object {
  const piece = beginPiece(part.copy, part.appetite, 0, part.isKept);
  const result = fromDeferred(piece, part.enter(heap), part.kind);
  endPiece(piece);
  return result;
}
