/** The wrappers that a thread has of one heap, and the changes to its holds that are not yet in the heap. */
import { type Cancel } from "../clock";
import { AddressList } from "../memory/address-list";
import { AddressMap } from "./address-map";
import type { Holder, WeakHolder } from "./holder";

export class WrapperTable {
  /** The identity cache. */
  readonly byAddress = new AddressMap<Holder | WeakHolder>();
  /** The pages of `byAddress` that keep holders strongly until the task ends, and the page last added. */
  readonly strongPages = new Set<number>();
  lastStrongPage = -1;
  /** A block whose hold is being taken or given up. A script that is stopped then may leave a hold with no wrapper. */
  inDoubt = 0;
  /** Blocks that got a wrapper under the lock, and whose holds are not yet in the heap. */
  readonly unpublished = new AddressList();
  /** Blocks whose holds found no room in the heap, and which are pinned in the meantime. */
  pinned: number[] = [];
  /** Triples of address, kind and serial: blocks that this thread let go of when nothing referred to them. */
  released: number[] = [];
  /** An address whose page of holds the next clean-up frees, if that page is empty. */
  idlePageOf = 0;
  tidyIsQueued = false;
  /** Set while the lock is taken by another thread, and there are released blocks to free. */
  cancelRetry: Cancel | undefined = undefined;
  retryDelay = 0;
  /** Wrappers keep so much unlinked data that the next write should first have them let go. */
  isPressed = false;
  readonly relief = new Relief();

  /**
   * Looks up an address whose block may be gone. `byAddress.get` would give a later block that starts two words away.
   */
  entryAt(address: number): Holder | WeakHolder | undefined {
    const entry = this.byAddress.get(address);
    return entry?.address === address ? entry : undefined;
  }
}

/** How far a thread has got with having dropped wrappers let go of unlinked values. Times are the thread's own. */
export class Relief {
  /** The words that only wrappers kept when this thread last ran the collector, and how much that mattered. */
  held = 0;
  need = 0;
  /** Whether that was less than the time before, and the other threads' answers by then. */
  hasShrunk = false;
  answers = 0;
  /** The waits for other threads in a row that brought no memory back, and when this one may wait again. */
  vainWaits = 0;
  nextWait = 0;
  /** The last wait ended when the first thread let go, and that was not enough. */
  mustHearAll = false;
  /** Wrappers that were let go of may have kept nothing. The collection that follows this count of them tells. */
  collections = 0;
  ifVain: (() => void)[] = [];
  /** The words in the last large value that this thread stored, if it was a data set: see old-versions.ts. */
  versionSize = 0;
  /** The fewest words in use that such a write has found, and the other threads' answers at the last one. */
  leastUsed = Infinity;
  answersAtVersion = 0;

  /** The last request of another thread that this one has seen. */
  heard = 0;
  isListening = false;
  /** Counts the times that it has stopped listening. */
  turn = 0;
  /** The greatest need among the requests that wait for a prompt, or 0, and when that prompt is due. */
  owed = 0;
  dueAt = 0;
  /** A writer may be waiting to hear how that prompt went. */
  owesAnswer = false;
  /** Every request that waits for a prompt is a NOTICE. */
  isOnlyNotice = false;
  cancelTimer: Cancel | undefined = undefined;
  /** When it may next go through its wrappers for a request that is not pressing. */
  nextSearch = 0;

  /** The prompts in a row that found every wrapper still in use, their time in all, and the end and time of the last. */
  vainPrompts = 0;
  vainTime = 0;
  lastEnd = 0;
  lastTime = 0;
  /** Wrappers have been made weak since the last prompt. */
  hasNewWrappers = false;
}
