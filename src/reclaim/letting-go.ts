/** The end of a thread's hold on a value. */
import { currentTime } from "../clock";
import { COUNT, PINNED } from "../memory/blocks";
import { NEXT_COLLECT } from "../memory/header";
import { unhold } from "../sync/holds";
import type { Heap } from "../state/heap";
import type { Holder, WeakHolder } from "../state/holder";
import { NO_SHAPE } from "../state/shape-cache";
import { isResting, notePrompt, promptEngine, timeToNextPrompt } from "./prompting";

/**
 * Takes an entry out of the identity cache, and ends it with `fate` if it is a holder. If its block may now be freed,
 * the next operation under the lock does it.
 */
export function letGo(entry: Holder | WeakHolder, fate = ""): void {
  const { heap, address, kind, serial } = entry;
  const { wrappers } = heap;
  if (wrappers.inDoubt !== 0) clearOrphanHold(heap);
  wrappers.inDoubt = address;
  wrappers.byAddress.delete(address);
  // At once, with no call between, so that a stopped script leaves no usable wrapper that nothing holds.
  if (entry.wrapper !== undefined) {
    entry.address = 0;
    entry.shape = NO_SHAPE;
    entry.stage = fate;
  }
  if (!heap.frozen && heap.words.length !== 0) {
    if (!heap.quiet) unhold(heap, address);
    const count = heap.quiet ? heap.words[address + COUNT] : Atomics.load(heap.words, address + COUNT);
    if ((count & ~PINNED) === 0) wrappers.released.push(address, kind, serial);
  }
  wrappers.inDoubt = 0;
}

/** Clears the bit that a stopped script may have left set for no wrapper. */
export function clearOrphanHold(heap: Heap): void {
  const { inDoubt } = heap.wrappers;
  if (inDoubt !== 0 && !heap.quiet && heap.wrappers.entryAt(inDoubt) === undefined) unhold(heap, inDoubt);
  heap.wrappers.inDoubt = 0;
}

/**
 * Whether a wrapper that the program may have dropped keeps an unlinked value. A cycle keeps its own counts up, so when
 * the need is `urgent` any wrapper is suspect.
 */
export function hasSuspects({ wrappers, words, root }: Heap, urgent: boolean): boolean {
  for (const { wrapper, address } of wrappers.byAddress) {
    if (wrapper === undefined && address !== root && (urgent || (words[address + COUNT] & ~PINNED) === 0)) return true;
  }
  return false;
}

/**
 * Lets go of wrappers that the program has dropped, without waiting for their finalizers, and returns whether there
 * were any. Unless it is `urgent`, it keeps to the thread's budget for prompts.
 */
export function letGoOfDropped(heap: Heap, urgent: boolean, isOnNotice = false): boolean {
  const { byAddress, relief } = heap.wrappers;
  if (isResting(relief, urgent) || (!urgent && timeToNextPrompt(isOnNotice) > 0) || !hasSuspects(heap, urgent))
    return false;
  const start = currentTime();
  const hasPrompted = promptEngine(relief.vainPrompts > 0);
  const before = byAddress.size;
  for (const entry of byAddress) if (entry.wrapper === undefined && entry.deref() === undefined) letGo(entry);
  const hasLetGo = byAddress.size < before;
  if (hasPrompted || hasLetGo) notePrompt(relief, start, hasLetGo);
  // Makes a collection due, to free the cycles among the values that were let go.
  if (hasLetGo && !isOnNotice && !heap.frozen && heap.words.length !== 0) heap.words[NEXT_COLLECT] = 0;
  return hasLetGo;
}
