/** What a heap in a file needs besides: the header's words for files, hosts of another kind, and whole copies. */
import { anchorOf } from "../api/attach";
import { copyBlock } from "../copy/copy-out";
import { read } from "../operations/read-write";
import type { Heap } from "../state/heap";

export { attachAnew, buildHeap, rootOf } from "../api/attach";
export { extentOf } from "../api/create";
export { closeObjectBuffer } from "../api/disposal";
export {
  CAPACITY,
  checkHeader,
  FILE_STATE,
  FIRST_BLOCK,
  FLAVOR,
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
export type { Waiter } from "../sync/waiting";

/** An ordinary copy of all that a heap holds. */
export function plainRootOf(heap: Heap): unknown {
  return read(anchorOf(heap), copyBlock, 0, 0);
}
