/**
 * Long freeing and marking go in slices, and other threads get the lock between them.
 *
 * A thread may never come back from a pause, so the heap says meanwhile that its counts are too high. A death in the pause
 * then needs no repair. Version 1 has no pauses, as its collector would not tell a paused thread that it had run.
 */
import { currentTime, wallTime } from "../clock";
import { AddressList } from "../memory/address-list";
import { COLLECTIONS, WRITERS_HOLD_OFF, PAUSED, PAUSES } from "../memory/collector-words";
import { COLLECT_STEP, NEXT_COLLECT, OVERCOUNTED, SUSPECTS, USED } from "../memory/header";
import { largestBytes } from "../memory/memory";
import { roomIn } from "../memory/sizes";
import { UNUSED } from "../specimens";
import type { Suspended } from "../state/garbage";
import { giveWay, isAwaited } from "../state/giving-way";
import type { Heap } from "../state/heap";
import { type Wait } from "../sync/drivers";
import { allowsFormat2 } from "../sync/format-version";
import { type Limit } from "../sync/limit";
import { makeDirty } from "../sync/lock";
import { spin } from "../sync/version";

/** Steps of work between two looks at the clock. A step is about one block or slot. */
export const STEPS = 1024;
export const SLICE_TIME = 2;
/** Long enough for a reader to finish a request of many reads, and not just the one that was waiting. */
const REST_TIME = 1;
/** A request to wait that is not renewed in this time is from a thread that has died or stopped. */
const NOTICE_TIME = 250;
const NOTICE_POLL = 2;

// The outcomes of a pause.
const UNDISTURBED = 0;
/** A thread died while it wrote, or paused as well. */
export const DISTURBED = 1;
/** Another thread has begun to mark, or has frozen the heap. This thread's lists of garbage are void. */
export const OVERTAKEN = 2;
type Outcome = typeof UNDISTURBED | typeof DISTURBED | typeof OVERTAKEN;

export function largestRoom(heap: Heap): number {
  return roomIn(largestBytes(heap)) / 4;
}

/** The words in use at which the collector is next worth running, if it were to run now. */
export function nextThreshold(heap: Heap): number {
  const used = heap.words[USED];
  const largest = largestRoom(heap);
  const step = Math.min(Math.max(used, COLLECT_STEP), Math.max((largest - used) / 2, largest / 64));
  return Math.min(used + step, 2 ** 31 - 1) | 0;
}

/** Leaves the heap as it must be if this thread never goes on, and sets its dropped blocks aside. */
export function suspend(heap: Heap): Suspended {
  const { control } = heap;
  const threshold = control[NEXT_COLLECT];
  const wasOvercounted = control[SUSPECTS] & OVERCOUNTED;
  control[SUSPECTS] |= OVERCOUNTED | PAUSED;
  // The flags alone must not make the next writer run the collector.
  control[NEXT_COLLECT] = Math.max(threshold, nextThreshold(heap));
  const pauses = ++control[PAUSES] | 0;
  const dropped = new AddressList();
  dropped.takeFrom(heap.garbage.dropped);
  return { dropped, collections: control[COLLECTIONS], pauses, threshold, wasOvercounted };
}

/** No block may be waiting to be freed. Unless the thread was overtaken, the lock ends dirty. */
export function resume(heap: Heap, suspended: Suspended): Outcome {
  const { control } = heap;
  if (heap.frozen || control[COLLECTIONS] !== suspended.collections) return OVERTAKEN;
  makeDirty(heap);
  heap.garbage.dropped.takeFrom(suspended.dropped);
  if (control[PAUSES] !== suspended.pauses || (control[SUSPECTS] & PAUSED) === 0) return DISTURBED;
  control[NEXT_COLLECT] = Math.min(suspended.threshold, control[NEXT_COLLECT]);
  control[SUSPECTS] = (control[SUSPECTS] & ~(OVERCOUNTED | PAUSED)) | suspended.wasOvercounted;
  return UNDISTURBED;
}

/** The clock of one long job. */
export class Slices {
  static readonly specimen = new Slices(UNUSED, 0);

  private steps = STEPS;
  private end = 0;

  constructor(
    private readonly heap: Heap,
    /** How long each is. With 0, the job is done in one piece. */
    readonly time: number,
  ) {}

  /** Counts work done, and returns whether the slice has had its time. */
  isOver(steps: number): boolean {
    if ((this.steps -= steps) > 0) return false;
    this.steps = STEPS;
    if (this.time === 0 || this.heap.quiet) return false;
    const now = currentTime();
    if (this.end === 0) this.end = now + this.time;
    return now >= this.end;
  }

  isAwaited(): boolean {
    return isAwaited(this.heap) && allowsFormat2(this.heap);
  }

  /**
   * Lets the lock go for a moment. The journal must be empty. Afterwards the views may be new.
   *
   * If the lock is lost, this throws. The dropped blocks are then freed later, after `rewind` has put their list right.
   */
  pause(rewind?: (dropped: AddressList) => void): Outcome {
    const { heap } = this;
    const used = heap.words[USED];
    const suspended = suspend(heap);
    try {
      giveWay(heap, () => rest(heap));
    } catch (error) {
      rewind?.(suspended.dropped);
      postpone(heap, suspended);
      throw error;
    }
    this.end = 0;
    heap.garbage.addedByOthers += heap.words[USED] - used;
    return resume(heap, suspended);
  }
}

/** With no dropped blocks, as in a marking, the heap is left as a death would leave it, for the next collection. */
function postpone({ garbage }: Heap, suspended: Suspended): void {
  if (suspended.dropped.length === 0) return;
  const earlier = garbage.postponed;
  garbage.postponed = suspended;
  if (earlier?.collections === suspended.collections) {
    for (const block of earlier.dropped.view()) suspended.dropped.push(block);
  }
  garbage.finishLater?.();
}

function rest({ backing, control }: Heap): void {
  const { waiter } = backing.sharing!;
  const end = currentTime() + REST_TIME;
  if (waiter.canBlock()) waiter.wait(control, COLLECTIONS, control[COLLECTIONS], REST_TIME);
  else while (currentTime() < end) spin(64);
}

/** Asks writers to wait, as a change would make the marking start again. Nothing depends on their doing so. */
export function askWritersToWait({ control }: Heap): void {
  control[WRITERS_HOLD_OFF] = wallTime() | 1;
}

/** Whether another thread has asked writers to wait. */
export function mustWritersWait({ control, quiet }: Heap): boolean {
  const posted = control[WRITERS_HOLD_OFF];
  return posted !== 0 && !quiet && Math.abs((wallTime() - posted) | 0) < NOTICE_TIME;
}

/** Waits, without the lock, while another thread asks writers to. It uses only the limit's spare time. */
export function* holdOff(heap: Heap, limit: Limit): Wait {
  if (!mustWritersWait(heap)) return;
  limit.beginWait();
  for (let time = limit.spareTime(); time > 0 && mustWritersWait(heap); time = limit.spareTime()) {
    yield [COLLECTIONS, heap.control[COLLECTIONS], Math.min(time, NOTICE_POLL)];
  }
}
