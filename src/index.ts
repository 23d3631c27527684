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
} from "./heap/compatibility";
export {
  createObjectBuffer,
  type CreateOptions,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  type LoadOptions,
  sizeOf,
} from "./heap/create";
export { closeObjectBuffer, disposeWrapperObject, scope } from "./heap/disposal";
export { fromHandle, type Handle, toHandle } from "./heap/handles";
export { collect, type HeapBlock, inspectHeap, type MemoryStats, memoryStats, verify } from "./heap/inspection";
export { getIn, isWrapper, scan, toPlain } from "./heap/reading";
export {
  type AsyncTransactionOptions,
  freeze,
  transaction,
  transactionAsync,
  type TransactionOptions,
} from "./heap/transactions";
