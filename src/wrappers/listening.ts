/**
 * Hears writers' requests to let go of dropped wrappers, in a thread that is idle too. It acts in tasks of its own, in
 * which the engine keeps no wrapper for the sake of a WeakRef, and it never keeps the process alive.
 */
import { type Cancel, currentTime, inBackground } from "../clock";
import { perThread } from "../per-thread";
import { hear, letGoForOthers, REQUEST } from "../reclaim/relief";
import type { Heap } from "../state/heap";
import { SEAT_HOLDS } from "../sync/threads";

/** For a mapped file, which `Atomics.waitAsync` cannot watch. */
const POLL_INTERVAL = 50;

/** What to do for each heap that is polled. They share one timer. */
const polled = perThread("polled", () => ({
  heaps: new Map<Heap, () => void>(),
  cancelTimer: undefined as Cancel | undefined,
}));

function poll(): void {
  polled.cancelTimer = inBackground(POLL_INTERVAL, poll);
  for (const respond of polled.heaps.values()) respond();
}

function canBeWoken({ backing }: Heap): boolean {
  return backing.release === undefined && Atomics.waitAsync !== undefined;
}

/** Gives the function to call after a task that made wrappers. `onLetGo` is called when this thread has let go. */
export function createListener(onLetGo: (heap: Heap) => void): (heap: Heap) => void {
  function respond(heap: Heap): void {
    const { relief } = heap.wrappers;
    if (!hear(heap)) return;
    relief.cancelTimer?.();
    relief.cancelTimer = undefined;
    const delay = relief.dueAt - currentTime();
    if (delay > 0) relief.cancelTimer = inBackground(Math.ceil(delay), () => respond(heap));
    else if (letGoForOthers(heap)) onLetGo(heap);
  }

  async function sleepBetweenRequests(heap: Heap, turn: number): Promise<void> {
    const { relief } = heap.wrappers;
    while (relief.turn === turn && !heap.quiet) {
      const wait = Atomics.waitAsync(heap.control, REQUEST, relief.heard);
      await (wait.async ? wait.value : new Promise<void>((resolve) => inBackground(0, resolve)));
      if (relief.turn === turn) respond(heap);
    }
  }

  return (heap) => {
    const { relief } = heap.wrappers;
    if (relief.isListening || heap.quiet || heap.seatAddress === 0 || heap.words[heap.seatAddress + SEAT_HOLDS] === 0)
      return;
    relief.isListening = true;
    if (canBeWoken(heap)) return void sleepBetweenRequests(heap, relief.turn);
    polled.heaps.set(heap, () => respond(heap));
    polled.cancelTimer ??= inBackground(POLL_INTERVAL, poll);
  };
}

export function stopListening(heap: Heap): void {
  const { relief } = heap.wrappers;
  if (!relief.isListening) return;
  relief.isListening = relief.owesAnswer = false;
  relief.owed = 0;
  relief.turn++;
  relief.cancelTimer?.();
  // Only a notify takes the engine's waiter away, which would keep the heap alive. Other threads just sleep again.
  if (!polled.heaps.delete(heap)) Atomics.notify(heap.control, REQUEST);
  if (polled.heaps.size > 0) return;
  polled.cancelTimer?.();
  polled.cancelTimer = undefined;
}
