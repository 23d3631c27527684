/**
 * Frees the old versions of a data set that is replaced again and again, which readers' dropped wrappers keep.
 *
 * relief.ts asks for them only once a collection has found them, and writers wait for a collection, which takes long in
 * a heap of many blocks. So a thread that stores a data set gives notice unasked, before and after each one.
 */
import { currentTime } from "../clock";
import { SUSPECTS, USED } from "../memory/header";
import type { Heap } from "../state/heap";
import { hasAnyLock } from "../state/operation";
import type { Wait } from "../sync/drivers";
import type { Limit } from "../sync/limit";
import { hasSuspects, letGoOfDropped } from "./letting-go";
import { timeToNextPrompt } from "./prompting";
import { ANSWERS, isPromptPending, NOTICE, PATIENCE_WITH_PROMISE, request } from "./relief";

/** A data set is a value of at least so many words and blocks. */
const LEAST_WORDS = 1 << 20;
const LEAST_BLOCKS = 1 << 15;
/** In milliseconds: how long a writer waits while no memory comes back and no prompt is due, and how often it looks. */
const PATIENCE = 400;
const NAP = 20;
/** A writer waits while the heap has grown by more than this many versions. */
const MOST_GROWTH = 1.25;

/** For a value that this thread is about to store. */
export function noteLargeValue({ wrappers: { relief } }: Heap, size: number, blockCount: number): void {
  if (size >= LEAST_WORDS) relief.versionSize = blockCount >= LEAST_BLOCKS ? size : 0;
}

/** Asks every thread to let go of dropped wrappers of unlinked values. It returns whether this thread has. */
export function giveNotice(heap: Heap): boolean {
  if (heap.wrappers.relief.versionSize === 0 || heap.frozen || !heap.words[SUSPECTS]) return false;
  request(heap, NOTICE);
  return !hasAnyLock() && letGoOfDropped(heap, false, true);
}

function isPromptComing(heap: Heap, time: number): boolean {
  const { relief } = heap.wrappers;
  if (isPromptPending(heap, relief.answersAtVersion)) return true;
  return relief.vainPrompts === 0 && timeToNextPrompt(true) < time && hasSuspects(heap, false);
}

/**
 * Keeps a writer that outruns its readers from piling versions up. It waits only if some thread is known to keep an
 * unlinked value, so a heap that just grows is not held up. It returns true if it must be called again, once this thread
 * has freed what it has let go of.
 */
export function* waitForOldVersions(heap: Heap, size: number, limit: Limit): Wait<boolean> {
  const { control } = heap;
  const { relief } = heap.wrappers;
  if (size !== relief.versionSize || heap.quiet || hasAnyLock()) return false;
  const most = (relief.leastUsed = Math.min(relief.leastUsed, control[USED])) + MOST_GROWTH * size;
  const maySleep = limit.isAsync || heap.backing.sharing!.waiter.canBlock();
  if (maySleep && control[USED] > most && (control[ANSWERS] !== relief.answersAtVersion || hasSuspects(heap, false))) {
    limit.beginWait();
    const end = currentTime() + PATIENCE_WITH_PROMISE;
    for (let last = Infinity, until = 0; control[USED] > most && limit.spareTime() > 0;) {
      const now = currentTime();
      if (control[USED] < last - size / 64) [last, until] = [control[USED], now + PATIENCE];
      else if (now < end && isPromptComing(heap, end - now)) until = now + PATIENCE;
      else if (now > until) break;
      if (giveNotice(heap)) return true;
      yield [USED, control[USED], NAP];
    }
    // The memory that has not come back is in use.
    if (control[USED] > most) relief.leastUsed = control[USED] - size / 2;
  }
  relief.answersAtVersion = control[ANSWERS];
  return false;
}
