/** Users' values in slots: copying them in and out, and comparing them. */
import { anchorOf, buildHeap } from "../api/attach";
import { DEFAULT_MAX_BYTES, newHost } from "../api/hosts";
import { classify } from "../copy/classify";
import { stageValue } from "../copy/copy-in";
import { asStored, copyMore, CopyOut, copySlot, copySlotAsStored } from "../copy/copy-out";
import { REGEXP } from "../memory/blocks";
import { bytesFor } from "../memory/sizes";
import { read, write } from "../operations/read-write";
import type { Heap } from "../state/heap";
import { holderOf } from "../state/holder-lookup";
import type { CopyPlan } from "../state/large-copies";
import { replaceSlot, rootSlot } from "./blocks";

export { isObject } from "../copy/classify";
export { copySlot, copySlotAsStored } from "../copy/copy-out";
export { isDeeplyEqual } from "../copy/deep-equality";
export { FlatCopier } from "../copy/flat-copies";
export { overwrite } from "../copy/overwriting";
export { mayBeLarge, TooLarge } from "../copy/allowance";
export type { CopyPlan } from "../state/large-copies";
export { type Attempt, LargeWrite, planFor } from "../wrappers/large-writes";
export { valueAt } from "../values/decode";
export { ABSENT } from "../values/slots";
export { SoughtKey } from "../values/sought-key";
export { stringAt } from "../values/strings";

/** Hears of each wrapper in a value before it is copied in, and may throw. */
export type OnWrapper = Heap["onWrapper"];

function copyAll(): void {}

/** Copies a value in, the heap's own wrappers too, and leaves its slot in `heap.low` and `heap.high`. */
export function stageCopy(heap: Heap, value: unknown, onWrapper?: OnWrapper, plan?: CopyPlan): void {
  if (typeof value !== "object" && plan === undefined) return stageValue(heap, value);
  // A copy with a plan waits for no other lock: it starts again in a draft.
  heap.onWrapper = plan === undefined ? onWrapper : copyAll;
  heap.plan = plan;
  try {
    stageValue(heap, value);
  } finally {
    heap.onWrapper = heap.plan = undefined;
  }
}

/** Whether `value` is a RegExp, of any realm. */
export function isRegExp(value: object): boolean {
  return classify(value) === REGEXP;
}

/** `copySlotAsStored`, for a block. */
export function copyBlockAsStored(heap: Heap, block: number): unknown {
  return copyMore(asStored(new CopyOut(heap, block)), block);
}

/** An as-stored copy of `value`, with no wrapper in it. The caller holds no lock. */
export function withoutWrappers(value: unknown): unknown {
  const holder = holderOf(value);
  if (holder !== undefined) return read(holder, copyBlockAsStored, 0, 0);
  const heap = privateHeapOf(value);
  return copySlotAsStored(heap, rootSlot(heap, 0));
}

function privateHeapOf(value: unknown): Heap {
  return buildHeap(newHost(bytesFor(0), DEFAULT_MAX_BYTES, false), bytesFor(0), [value]);
}

/** Kept for `copyAsIfStored`, since making a heap takes many times as long as a small copy. */
let scratch: Heap | undefined;
const MOST_SCRATCH_WORDS = 2 ** 14;

function storeInRoot(heap: Heap, _root: number, value: unknown): void {
  stageCopy(heap, value);
  replaceSlot(heap, rootSlot(heap, 0), heap.low, heap.high);
}

/** The copy that storing `value` and reading it back would give. The caller holds no lock. */
export function copyAsIfStored(value: unknown): unknown {
  const heap = scratch ?? privateHeapOf(0);
  // A getter or a `decode` may come back here.
  scratch = undefined;
  write(anchorOf(heap), storeInRoot, value, 0);
  const copy = copySlot(heap, rootSlot(heap, 0));
  if (heap.capacity <= MOST_SCRATCH_WORDS) scratch = heap;
  return copy;
}
