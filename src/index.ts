/** `objectheap`: JavaScript objects that threads share. */
export {
  CorruptHeapError,
  DisposedError,
  InvalidBufferError,
  LockTimeoutError,
  ObjectHeapError,
  OutOfMemoryError,
  ReadOnlyError,
  UnsupportedOperationError,
  UnsupportedValueError,
} from "./errors";
export {
  acquireLock,
  acquireLockWait,
  type ObjectBufferSettings,
  processQueuedReclaims,
  queueReclaim,
  reclaim,
  releaseLock,
  unstable_replaceUnderlyingArrayBuffer,
  unstable_resizeObjectBuffer,
  updateObjectBufferSettings,
} from "./api/compatibility";
export {
  createObjectBuffer,
  type CreateOptions,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  type LoadOptions,
  sizeOf,
} from "./api/create";
export { closeObjectBuffer, disposeWrapperObject, scope } from "./api/disposal";
export { fromHandle, type Handle, toHandle } from "./api/handles";
export { collect, type HeapBlock, inspectHeap, type MemoryStats, memoryStats, verify } from "./api/inspection";
export { getIn, type Lazy, scan, toLazy } from "./api/reading";
export { isWrapper, registerClass, toPlain, toWrapper } from "./api/values";
export {
  type AsyncTransactionOptions,
  freeze,
  transaction,
  transactionAsync,
  type TransactionOptions,
} from "./api/transactions";
export { type AsyncWaitOptions, waitFor, waitForAsync, type WaitOptions, watch } from "./api/waiting";
export type { Watch } from "./waiting/watch";
