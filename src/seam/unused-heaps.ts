/** Checking a heap that no thread is using, as in a file that is being opened, and clearing what its last users left. */
import { forgetUsers } from "../api/attach";
import * as Header from "../memory/header";
import { Heap } from "../state/heap";
import { FROZEN, LOCKED } from "../sync/version";
import { verifyHeap } from "../verify/heap";
import { expect, verifyAllocatorWords } from "../verify/memory";
import { wrap } from "../wrappers/identity";

const { JOURNAL, LOCK, NEXT_COLLECT, VERSION } = Header;

export { expect, verifyAllocatorWords };
export { verifyThreadCount } from "../verify/heap";

/** A view of a heap's blocks. It makes no attachment, and changes nothing. */
export function viewOf(buffer: ArrayBufferLike): Heap {
  return new Heap({ buffer, maxBytes: 0, grow: () => {} }, wrap);
}

/**
 * Undoes an unfinished write, and resets every word of the header that only threads give a meaning to, or that is only
 * a hint. No check can tell whether such a word is right, so none is trusted. A reset that is cut off can be run again.
 */
export function reset(heap: Heap): void {
  const { words } = heap;
  forgetUsers(heap);
  // A hint could bring back a shape that is garbage, and the edges of garbage are not checked.
  words.fill(0, Header.RECENT_STRINGS, Header.RECENT_END);
  words.fill(0, Header.PROBE, Header.SPARE);
  words[NEXT_COLLECT] = Math.min(words[NEXT_COLLECT], 2 * words[Header.USED] + Header.COLLECT_STEP);
  if (words[LOCK] === FROZEN || (words[LOCK] === words[VERSION] && (words[LOCK] & LOCKED) === 0)) return;
  // The version goes on from the last one, since `readObjectBuffer` may be comparing it without having joined the file.
  words[VERSION] = (words[VERSION] & ~LOCKED) + 2;
  Atomics.store(words, LOCK, words[VERSION]);
}

/** Whether a heap has no unfinished write. `reset` then changes none of its blocks, and none of the allocator's words. */
export function isAtRest(header: Int32Array): boolean {
  return header[JOURNAL] === Header.JOURNAL_START && (header[LOCK] === FROZEN || (header[LOCK] & LOCKED) === 0);
}

/** Resets a private copy, and throws `CorruptHeapError` unless its header is then sound, and with `inFull` its blocks. */
export function resetAndVerify(heap: Heap, inFull: boolean): void {
  const { words } = heap;
  // The journal of a write that was committed must not be undone. Release 0.1 could leave one behind a free lock.
  const mayBeWriting = words[LOCK] !== FROZEN && ((words[LOCK] & LOCKED) !== 0 || words[Header.FORMAT] === 1);
  expect(mayBeWriting || words[JOURNAL] === Header.JOURNAL_START, JOURNAL, "the journal is in use by nobody");
  reset(heap);
  if (inFull) verifyHeap(heap);
  else verifyAllocatorWords(heap);
}
