/**
 * Finds the garbage, and counts the references to all else afresh. It reads no garbage, and can be cut off anywhere.
 *
 * The lock is clean nearly all the while, so readers go on, and may take holds: a handle can even name garbage. Garbage
 * is therefore made unknown to handles only under a dirty lock, and after a look at the holds has found nothing new.
 */
import { AddressList } from "../memory/address-list";
import { blockAfter, blockFrom, stamp } from "../memory/allocator";
import { COUNT, FREE, hasSerial, hasWrapper, isData, kindOf, PINNED, sizeIn, STRING } from "../memory/blocks";
import { COLLECTIONS, WRITERS_HOLD_OFF } from "../memory/collector-words";
import { MAYBE_GARBAGE, OVERCOUNTED, RECENT_END, RECENT_STRINGS, SUSPECTS, THREAD_TOP, TOP } from "../memory/header";
import { sharedSymbol } from "../per-thread";
import type { Heap } from "../state/heap";
import { blocksOfDirectory, HAS_PINS } from "../sync/holds";
import { makeClean, makeDirty } from "../sync/lock";
import { SEAT_HOLDS, seatAt } from "../sync/threads";
import { isRef, REF } from "../values/slots";
import { BlockSet } from "./block-set";
import { type EdgeVisitor, visitEdges } from "./edges";
import { DISTURBED, OVERTAKEN, askWritersToWait, type Slices, STEPS } from "./slices";
import { Tally } from "./tally";

/** The count of garbage that may point at nothing. No heap has room for so many references. */
const CONDEMNED = PINNED - 1;

/** Thrown to end a marking when the data has changed during a pause. */
const OUT_OF_DATE = sharedSymbol("out of date");

interface Findings {
  /** Nothing can reach these blocks any more, and no count includes their references. */
  readonly garbage: BlockSet;
  /** The words that only wrappers keep alive. */
  readonly held: number;
}

/** Undefined if another thread got in the way. Otherwise the lock is dirty, and the caller must free the garbage. */
export function findGarbage(heap: Heap, slices: Slices): Findings | undefined {
  try {
    return new Marking(heap, slices).run();
  } catch (error) {
    if (error === OUT_OF_DATE) return undefined;
    throw error;
  }
}

/** The holds word of each seat that has one. */
function allHolds(words: Int32Array): number[] {
  const seats = Array.from({ length: words[THREAD_TOP] }, (_, index) => words[seatAt(index) + SEAT_HOLDS]);
  return seats.filter((holds) => holds !== 0);
}

function allDirectories(words: Int32Array): number[] {
  return allHolds(words)
    .map((holds) => holds & ~HAS_PINS)
    .filter((directory) => directory !== 0);
}

class Marking implements EdgeVisitor {
  /** Only pages of holds are added beyond `top` in a pause, so this view reaches all the data. */
  private readonly words: Int32Array;
  private readonly top: number;
  private readonly tally: Tally;
  private readonly pending = new AddressList();
  /** Blocks that were unmarked when the walk passed them. */
  private readonly unreached: BlockSet;
  private readonly hasPins: boolean;
  /** Pins do not say whose they are, so all of them stand while any other thread has some. */
  private readonly othersHavePins: boolean;
  private isPastRoot = false;
  private held = 0;
  private pauses = 0;
  /** The number of pauses when the pages of holds were last marked. */
  private pagesMarkedAt = -1;

  constructor(
    private readonly heap: Heap,
    private readonly slices: Slices,
  ) {
    const words = (this.words = heap.words);
    this.top = words[TOP];
    this.tally = new Tally(this.top);
    this.unreached = new BlockSet(this.top);
    this.hasPins = heap.seatAddress !== 0 && (words[heap.seatAddress + SEAT_HOLDS] & HAS_PINS) !== 0;
    this.othersHavePins = allHolds(words).filter((holds) => holds & HAS_PINS).length > Number(this.hasPins);
  }

  run(): Findings {
    const { heap, words } = this;
    words[COLLECTIONS]++;
    words[WRITERS_HOLD_OFF] = 0;
    makeClean(heap);
    this.part(heap.root);
    this.drain();
    this.isPastRoot = true;
    this.listUnreached();
    this.hideGarbage();
    words[SUSPECTS] = MAYBE_GARBAGE | OVERCOUNTED;
    makeClean(heap);
    this.condemnGarbage();
    this.recount();
    makeDirty(heap);
    words[WRITERS_HOLD_OFF] = 0;
    words[SUSPECTS] = this.held > 0 ? MAYBE_GARBAGE : 0;
    return { garbage: this.unreached, held: this.held };
  }

  /** Counts work done, and pauses if it is time. Returns whether it did, which leaves the lock clean. */
  private step(steps: number): boolean {
    const { heap, slices, words } = this;
    if (!slices.isOver(steps)) return false;
    const isAwaited = slices.isAwaited();
    if (isAwaited || this.pauses > 0) askWritersToWait(heap);
    if (!isAwaited) return false;
    this.pauses++;
    const outcome = slices.pause();
    if (outcome === DISTURBED) words[WRITERS_HOLD_OFF] = 0;
    if (outcome === OVERTAKEN || words[WRITERS_HOLD_OFF] === 0) throw OUT_OF_DATE;
    makeClean(heap);
    return true;
  }

  part(block: number): void {
    if (this.tally.add(block)) this.pending.push(block);
  }

  slots(first: number, count: number, stride: number): void {
    const { words, tally, pending } = this;
    if (count > STEPS) pending.reserve(count);
    for (let slot = first, left = count; left > 0; left -= STEPS) {
      const steps = Math.min(left, STEPS);
      for (const end = slot + steps * stride; slot < end; slot += stride) {
        const high = words[slot + 1];
        if (!isRef(high) || !tally.add(words[slot])) continue;
        // A string has no edges, so it is fetched only if its size matters.
        if (high !== REF + STRING || this.isPastRoot) pending.push(words[slot]);
      }
      this.step(steps);
    }
  }

  private drain(): void {
    const { words, pending } = this;
    while (pending.length > 0) {
      const block = pending.pop();
      if (this.isPastRoot) this.held += sizeIn(words[block]);
      visitEdges(words, block, this);
      this.step(1);
    }
  }

  private keep(block: number): void {
    this.tally.mark(block);
    this.pending.push(block);
  }

  private pinOf(block: number): number {
    const counts = this.othersHavePins || (this.hasPins && this.heap.wrappers.byAddress.has(block));
    return counts ? this.words[block + COUNT] & PINNED : 0;
  }

  /** Pages of holds come and go in a pause, so a walk pauses only at a block of data, which stays where it is. */
  private listUnreached(): void {
    const { heap, words, tally, top } = this;
    for (let block = blockFrom(words); block < top && block < words[TOP]; block = blockAfter(words, block)) {
      if (words[block] & FREE) continue;
      const kind = kindOf(words[block]);
      if (!isData(kind)) this.markPages();
      if (!tally.has(block)) {
        if (hasWrapper(kind) && (heap.wrappers.byAddress.has(block) || this.pinOf(block) !== 0)) this.keep(block);
        else this.unreached.add(block);
        this.drain();
      }
      if (isData(kind)) this.step(1);
    }
  }

  private markPages(): void {
    if (this.pagesMarkedAt === this.pauses) return;
    this.pagesMarkedAt = this.pauses;
    const { words } = this.heap;
    for (const directory of allDirectories(words)) {
      for (const block of blocksOfDirectory(words, directory)) this.tally.mark(block);
    }
  }

  /** Marks all that threads hold. It ends with the lock dirty, so no hold can be added. */
  private markHeld(): void {
    const { heap, words, tally, unreached } = this;
    // A running thread's bit may name no block, or one that an unfinished collection has left pointing at nothing.
    const visit = (block: number): void => {
      if (tally.has(block)) unreached.delete(block);
      else if (hasWrapper(kindOf(words[block])) && words[block + COUNT] !== CONDEMNED) this.keep(block);
    };
    for (;;) {
      makeDirty(heap);
      for (const directory of allDirectories(heap.words)) unreached.forEachHeld(heap.words, directory, visit);
      if (this.pending.length === 0) return;
      makeClean(heap);
      this.drain();
    }
  }

  /** Makes the garbage unknown to handles and caches. A block that a new hold saves after a pause just gets a new serial. */
  private hideGarbage(): void {
    const { words, tally, unreached } = this;
    this.markHeld();
    for (let block = unreached.after(0); block !== 0; block = unreached.after(block)) {
      const kind = kindOf(words[block]);
      if (!tally.has(block) && hasSerial(kind)) stamp(words, block);
      if (this.step(1)) this.markHeld();
    }
    if (unreached.after(0) !== 0) words.fill(0, RECENT_STRINGS, RECENT_END);
  }

  private condemnGarbage(): void {
    const { words, tally, unreached } = this;
    for (let block = unreached.after(0); block !== 0; block = unreached.after(block)) {
      if (tally.has(block)) unreached.delete(block);
      else words[block + COUNT] = CONDEMNED;
      this.step(1);
    }
  }

  private recount(): void {
    const { words, tally, top } = this;
    for (let block = blockFrom(words); block < top && block < words[TOP]; block = blockAfter(words, block)) {
      if (words[block] & FREE || !isData(kindOf(words[block]))) continue;
      const count = tally.has(block) ? tally.countOf(block) | this.pinOf(block) : CONDEMNED;
      // A store that changes nothing would still make a mapped file's page dirty.
      if (words[block + COUNT] !== count) words[block + COUNT] = count;
      this.step(1);
    }
  }
}
