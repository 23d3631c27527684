/** What a heap in a file needs besides: the header's words for files, hosts of another kind, and whole copies. */
export { anchorOf, attachAnew, buildHeap, rootOf } from "../api/attach";
export { extentOf } from "../api/create";
export { closeObjectBuffer } from "../api/disposal";
export { copyBlock } from "../copy/copy-out";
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
export { FROZEN, LOCKED } from "../sync/version";
export type { Waiter } from "../sync/waiting";
