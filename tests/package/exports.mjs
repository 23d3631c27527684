/** Every export of every subpath. A released name can never be withdrawn, so adding one here is a decision. */
export const EXPORTS = Object.fromEntries(
  Object.entries({
    objectheap: `
      createObjectBuffer getUnderlyingArrayBuffer loadObjectBuffer disposeWrapperObject scope closeObjectBuffer
      transaction transactionAsync freeze toPlain getIn scan toHandle fromHandle isWrapper sizeOf memoryStats collect
      verify inspectHeap toLazy toWrapper registerClass waitFor waitForAsync watch

      reclaim queueReclaim processQueuedReclaims acquireLock releaseLock acquireLockWait unstable_resizeObjectBuffer
      unstable_replaceUnderlyingArrayBuffer updateObjectBufferSettings

      ObjectHeapError OutOfMemoryError UnsupportedValueError UnsupportedOperationError DisposedError ReadOnlyError
      InvalidBufferError CorruptHeapError LockTimeoutError`,
    "objectheap/store": "createStore openStore connectStore createKey",
    "objectheap/keyv": "createKeyvAdapter",
    "objectheap/struct": `
      u8 i8 u16 i16 u32 i32 u64 i64 f32 f64 bool date big string bytes array padding custom optional
      vec2f vec3f vec4f mat4x4f struct rebind createLocks`,
    "objectheap/channel": "defineProtocol openChannel",
    "objectheap/json": "parse parseStream stringify stringifyStream",
    "objectheap/node": "saveObjectBuffer readObjectBuffer saveStore readStore mapObjectBuffer mapStore flush",
  }).map(([subpath, names]) => [subpath, names.trim().split(/\s+/).sort()]),
);
