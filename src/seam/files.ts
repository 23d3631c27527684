/** What a heap in a file needs besides: the header's words for files, hosts of another kind, and whole copies. */
import { anchorOf } from "../api/attach";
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
