/**
 * A value to be stored may have wrappers in it, and copying one takes its heap's lock. Under a shard's lock that could
 * wait for a thread that waits for us. So the write is undone, the value is copied with no lock held, and it starts again.
 */
import { UnsupportedOperationError } from "../../errors";
import { buildHeap } from "../../api/attach";
import { DEFAULT_MAX_BYTES, newHost } from "../../api/hosts";
import { isWrapper, toPlain } from "../../api/values";
import { FLAVOR } from "../../memory/header";
import { bytesFor } from "../../memory/sizes";
import { sharedSymbol } from "../../per-thread";
import { copyBlock } from "../../copy/copy-out";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { SHARD_FLAVOR } from "./layout";

/** Thrown to `Access.change`, and never seen by users. */
export const HAS_WRAPPERS = sharedSymbol("has wrappers");

/** What a write does on meeting a wrapper. */
export function startAgain(): never {
  throw HAS_WRAPPERS;
}

/** What `update` does instead, since its function runs only once. */
export function refuseViews({ heap }: Holder): void {
  if (heap.words[FLAVOR] !== SHARD_FLAVOR) return;
  throw new UnsupportedOperationError("update cannot store a view, as it holds a lock already. Use a copy from get.");
}

/** An unshared heap whose root is a copy of `root`. */
export function scratchHeap(root: object, maxBytes: number, onWrapper?: Heap["onWrapper"]): Heap {
  const bytes = bytesFor(0);
  return buildHeap(newHost(bytes, maxBytes, false), bytes, root, { prepare: (heap) => (heap.onWrapper = onWrapper) });
}

/** What `value` would read back as. The caller holds no lock. */
export function withoutWrappers(value: unknown): unknown {
  if (isWrapper(value)) return toPlain(value as object);
  const heap = scratchHeap({ value }, DEFAULT_MAX_BYTES);
  return (copyBlock(heap, heap.root) as { value: unknown }).value;
}
