/** The short writes that take a finished draft into its target. copy/relocation.ts has what they do to the blocks. */
import { inBackground } from "../clock";
import { usualPlan } from "../copy/allowance";
import { BlockCopy } from "../copy/block-copy";
import type { Draft } from "../copy/drafts";
import { Relocation } from "../copy/relocation";
import { ARRAY, COUNT } from "../memory/blocks";
import { KEEPING } from "../memory/collector-words";
import { MAYBE_GARBAGE, NEXT_COLLECT, SUSPECTS, USED } from "../memory/header";
import { growTo } from "../memory/memory";
import { bytesFor } from "../memory/sizes";
import { CHANGE } from "../operations/gate";
import { entered, write } from "../operations/read-write";
import { perThread } from "../per-thread";
import { giveNotice, noteLargeValue, waitForOldVersions } from "../reclaim/old-versions";
import { hasUnswept } from "../reclaim/sweep";
import { largestRoom, nextThreshold } from "../reclaim/slices";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { holderOf } from "../state/holder-lookup";
import { isOutOfMemory } from "../state/savepoints";
import { block } from "../sync/drivers";
import { canHold } from "../sync/holds";
import type { Limit } from "../sync/limit";
import { besideReaders, LONG_STEP, mayAdmitReaders } from "../values/beside-readers";
import { isRef } from "../values/slots";
import { freeReleased, queueTidy, retire } from "./lifetimes";

/** Gives the slots of a draft to the write that calls it. */
export type Adopt = (heap: Heap) => number[];

/** A file takes time to grow, and the lock is let go after each step of this many bytes. */
const GROWTH_STEP = 8 << 20;
/**
 * While a value is replaced, the heap has two versions of it, and a third may not be freed yet. The collector makes
 * writers wait, so it is not run before the heap has this many times the value's size.
 */
const VERSIONS_BEFORE_COLLECTING = 3.5;

/** The moves that block this thread, or were stopped. */
const thread = perThread("moves", () => ({ moves: new Set<Move>(), checkIsQueued: false }));

/** A stopped script runs no `finally`, and its room would stay reserved until the engine collected the keeper. */
function endStoppedMoves(): void {
  thread.checkIsQueued = false;
  for (const move of thread.moves) move.end();
}

export class Move {
  private readonly heap: Heap;
  private readonly size: number;
  /** Undefined if the draft's blocks are to be copied one by one, under the lock. */
  private relocation: Relocation | undefined;
  private keeper: Holder | undefined = undefined;
  /** The thread had no page of holds for the keeper. */
  private needsPage = false;
  private isFilled = false;
  /** The flag of KEEPING that this move has set, or 0 if none was free. */
  private flag = 0;
  /** The collector's threshold before room was reserved, and since. */
  private threshold = 0;
  private raisedThreshold = 0;

  constructor(
    private readonly holder: Holder,
    private readonly draft: Draft,
  ) {
    const { words } = (this.heap = holder.heap);
    const size = (this.size = draft.size);
    const mayFit = words[SUSPECTS] !== 0 || words[USED] + size <= largestRoom(holder.heap);
    // Only a copy of the blocks can share texts with older values.
    const isMostlyNew = draft.repeatedWords <= size >> 1;
    this.relocation = mayFit && isMostlyNew && size > usualPlan.allowance >> 3 ? new Relocation(draft) : undefined;
    noteLargeValue(holder.heap, size, this.relocation?.blockCount ?? 0);
  }

  /**
   * Calls `link`, which makes the write that adopts the draft. Under `withoutBlocking` this is called again after each
   * wait, and goes on where it was. The caller must call `end`, whatever happens.
   */
  run<T>(link: (adopt: Adopt) => T, limit: Limit): T {
    if (!limit.isAsync) {
      if (!thread.checkIsQueued) void Promise.resolve().then(endStoppedMoves);
      thread.checkIsQueued = true;
      thread.moves.add(this);
    }
    try {
      if (this.relocation !== undefined && !this.isFilled) this.relocate(this.relocation, limit);
    } catch (error) {
      // The value may still fit in the heap's small gaps, or by sharing strings with older values.
      if (!isOutOfMemory(error)) throw error;
      this.release();
    }
    return link(() => this.adopt());
  }

  end(): void {
    this.release();
    thread.moves.delete(this);
    this.draft.discard();
    const { heap } = this;
    freeReleased(heap);
    // By the next task the value is linked, and the wrappers of the version that it replaced are weak.
    if (heap.wrappers.relief.versionSize !== 0) inBackground(0, () => giveNotice(heap) && queueTidy(heap));
  }

  private release(): void {
    this.relocation = undefined;
    if (!this.keeper?.address) return;
    // A page that stayed would split the room that the value leaves one day.
    if (this.needsPage) this.heap.wrappers.idlePageOf = this.keeper.address;
    retire(this.keeper, "the write that made it has ended.");
  }

  private relocate(relocation: Relocation, limit: Limit): void {
    const { heap, holder } = this;
    do {
      // This thread may have let go of an old version, whose room the plots can take.
      if (hasUnswept(heap)) entered(holder, CHANGE, () => (heap.garbage.needsRoom = true), 0, 0, limit);
    } while (block(heap, waitForOldVersions(heap, this.size, limit), limit));
    while (this.lacksCapacity() && entered(holder, CHANGE, () => this.grow(), 0, 0, limit));
    write(holder, () => this.reserve(relocation), 0, 0, limit);
    addressOf(this.keeper!);
    relocation.fill(heap);
    this.isFilled = true;
  }

  private neededBytes(): number {
    return bytesFor(4 * (this.heap.words[USED] + this.size + (this.size >> 6)));
  }

  private lacksCapacity(): boolean {
    return this.neededBytes() > 4 * this.heap.capacity;
  }

  /** Growing by half, as the allocator does, would leave the buffer far larger than two versions of the value. */
  private grow(): boolean {
    const bytes = 4 * this.heap.capacity;
    const next = Math.min(this.neededBytes(), bytes + GROWTH_STEP);
    return next > bytes && growTo(this.heap, next, next + bytes / 32);
  }

  /** The plots are no garbage. So they have a flag of their own, which `adopt` clears, and must start no collection. */
  private reserve(relocation: Relocation): void {
    const { heap } = this;
    const suspects = heap.words[SUSPECTS];
    const free = KEEPING & ~suspects;
    this.flag = free & -free;
    this.threshold = Math.max(heap.words[NEXT_COLLECT], suspects & ~KEEPING ? 0 : nextThreshold(heap));
    const keeper = relocation.reserve(heap);
    const { words } = heap;
    words[keeper + COUNT] = 0;
    words[SUSPECTS] |= this.flag || MAYBE_GARBAGE;
    this.raisedThreshold = setThreshold(heap, Math.max(this.threshold, words[USED] + this.size));
    this.needsPage = !canHold(heap, keeper);
    this.keeper = holderOf(heap.wrap(heap, keeper, ARRAY));
  }

  /** The end of the operation frees the keeper. So a write that is undone and tried again copies the blocks instead. */
  private adopt(): number[] {
    const { heap, draft, relocation, size } = this;
    if (relocation === undefined) {
      draft.older.forEach(addressOf);
      return copyBlocks(heap, draft);
    }
    addressOf(this.keeper!);
    const slots = relocation.adopt(heap);
    this.release();
    // If a collection has cleared the flag and another move has taken it, MAYBE_GARBAGE stands in for both.
    heap.words[SUSPECTS] &= ~this.flag;
    if (heap.words[NEXT_COLLECT] === this.raisedThreshold) {
      setThreshold(heap, Math.max(this.threshold, VERSIONS_BEFORE_COLLECTING * size));
    }
    return slots;
  }
}

function setThreshold({ words }: Heap, threshold: number): number {
  return (words[NEXT_COLLECT] = Math.min(threshold, 2 ** 31 - 1) | 0);
}

/** Part of a write. It gives the slots of a draft, whose blocks it copies one by one. */
export function copyBlocks(heap: Heap, draft: Draft): number[] {
  const slots = draft.slots.slice();
  const copy = new BlockCopy(draft.heap, heap, undefined, draft.longTexts);
  besideReaders(heap, draft.size > usualPlan.allowance && mayAdmitReaders(heap, LONG_STEP), () => {
    for (let at = 0; at < slots.length; at += 2) if (isRef(slots[at + 1])) slots[at] = copy.copy(slots[at]);
  });
  return slots;
}

/** The wrapper for a block that nothing is to refer to. Its hold takes the place of the block's one reference. */
export function wrapUnlinked(heap: Heap, block: number, kind: number): object {
  heap.garbage.dropped.push(block);
  return heap.wrap(heap, block, kind);
}
