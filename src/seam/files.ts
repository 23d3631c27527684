/** For heaps in files: the header's words for files, hosts of another kind, and whole copies. */
import { anchorOf } from "../api/attach";
import { closeObjectBuffer } from "../api/disposal";
import { requireHeap } from "../api/arguments";
import { freeze } from "../api/transactions";
import { admit, LOOK } from "../operations/gate";
import { checkAttached } from "../operations/recovery";
import { whenIdle } from "../operations/transactions";
import { Limit } from "../sync/limit";
import { DEFAULT_LOCK_TIMEOUT } from "../sync/waiting";
import { read } from "../operations/read-write";
import type { Heap } from "../state/heap";
import { copyBlockAsStored } from "./values";

export { attachAnew, buildHeap, rootOf } from "../api/attach";
export { extentOf } from "../api/create";
export { closeObjectBuffer } from "../api/disposal";
export {
  CAPACITY,
  checkHeader,
  FILE_STATE,
  FIRST_BLOCK,
  FLAVOR,
  FORMAT,
  FORMAT_VERSION,
  HASH_SEED,
  LIVE,
  LOCK,
  PLAIN_HEAP,
  TOP,
  USED,
} from "../memory/header";
export type { Sharing } from "../sync/attachment";
export { FILE_LOCK, type Liveness, makeIdentity, randomIdentity } from "../sync/identity";
export { denoAllows, mayAskForProc, runtime } from "../sync/platform";
export { Poller } from "../sync/polling";
export { FROZEN, LOCKED } from "../sync/version";
export { DEFAULT_LOCK_TIMEOUT, type Waiter } from "../sync/waiting";

/** A copy of all that a heap holds, to be stored again. It needs no registered class. */
export function plainRootOf(heap: Heap): unknown {
  return read(anchorOf(heap), copyBlockAsStored, 0, 0);
}

/** Waits for a heap's lock without blocking, and freezes the heap. It ends the attachment, even if that fails. */
export async function freezeWhenFree(root: object): Promise<void> {
  // The heap's own time-out is for its users, and may be too short for a transaction of theirs to end.
  const limit = new Limit(DEFAULT_LOCK_TIMEOUT, true);
  const heap = requireHeap(root, "freeze");
  const check = (): void => checkAttached(heap);
  // The root must not be the result, or the promise would look for a `then` in it.
  const freezing = whenIdle(heap, limit, check, () => admit(heap, LOOK, limit) && void freeze(root));
  await freezing.finally(() => closeObjectBuffer(root));
}
