/** The end of a thread's hold on a value. */
import { COUNT, PINNED } from "../memory/blocks";
import { unhold } from "../sync/holds";
import type { Heap } from "../state/heap";
import type { Holder, WeakHolder } from "../state/holder";

/** Takes a holder out of the identity cache. If its block may now be freed, the next operation under the lock does it. */
export function letGo({ heap, address, kind, serial }: Holder | WeakHolder): void {
  heap.wrappers.byAddress.delete(address);
  if (heap.frozen || heap.words.length === 0) return;
  if (!heap.quiet) unhold(heap, address);
  const count = heap.quiet ? heap.words[address + COUNT] : Atomics.load(heap.words, address + COUNT);
  if ((count & ~PINNED) === 0) heap.wrappers.released.push(address, kind, serial);
}

/** More than the engines let buffers take before they run a full collection. */
const BALLAST_BYTES = 2 ** 30;
const BALLAST_COUNT = 4;

/**
 * Lets go of wrappers that the program has dropped, without waiting for their finalizers. Wrappers are small, so the
 * engine sees no reason to collect them while this heap fills. Buffers that are never touched give it one, at no cost
 * in real memory. That stops the whole program, so unless it is `urgent` it is not repeated soon. Returns whether any
 * were let go.
 */
export function letGoOfDropped(heap: Heap, urgent: boolean): boolean {
  const start = performance.now();
  if (!urgent && start < heap.garbage.nextPrompt) return false;
  const weak = heap.wrappers.byAddress.values().filter((entry): entry is WeakHolder => entry.wrapper === undefined);
  if (weak.every((entry) => entry.address === heap.root)) return false;
  const ballast: ArrayBuffer[] = [];
  try {
    while (ballast.length < BALLAST_COUNT) ballast.push(new ArrayBuffer(BALLAST_BYTES));
  } catch {
    // A refusal has run the collection too.
  }
  const dead = weak.filter((entry) => entry.deref() === undefined);
  dead.forEach(letGo);
  const end = performance.now();
  heap.garbage.nextPrompt = end + 20 * (end - start);
  return dead.length > 0;
}
