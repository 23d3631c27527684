/** Making a heap in some memory, attaching this thread to it, and keeping it attached. */
import { anchorOf } from "../api/attach";
import { closeHeap } from "../api/disposal";
import { SERIAL, VIEW } from "../memory/blocks";
import { FLAVOR } from "../memory/header";
import type { Heap } from "../state/heap";
import { Holder } from "../state/holder";
import { indexOfSeat, takeSeat } from "../sync/threads";
import { keepForTask, retire } from "../wrappers/lifetimes";

export { attach, createHeap } from "../api/attach";
export { DEFAULT_MAX_BYTES, hostOf, newHost } from "../api/hosts";
export { THREAD_COUNT } from "../memory/header";
export { bytesFor, LARGEST_BUFFER } from "../memory/sizes";
export type { Heap } from "../state/heap";
export type { Host } from "../sync/attachment";

/** Uses a heap with no wrapper, and keeps it attached as a wrapper would. */
export class HeapUser {
  /** The holder to pass to `read`, `locked` and `write`. */
  readonly anchor: Holder;
  /** It passes for a typed array's holder, as `closeObjectBuffer` does not end such a holder. */
  private readonly pin: Holder;

  /** `view` is a block of binary data that the heap keeps for good, and that never gets a wrapper. */
  constructor(
    readonly heap: Heap,
    view: number,
  ) {
    this.anchor = anchorOf(heap);
    this.pin = new Holder(heap, view, VIEW, heap.words[view + SERIAL]);
  }

  /** Keeps the heap attached for as long as this object lives. */
  open(): void {
    const { pin } = this;
    pin.wrapper = pin;
    this.heap.wrappers.byAddress.set(pin.address, pin);
    keepForTask(pin);
  }

  close(): void {
    retire(this.pin, "its store was closed.");
    closeHeap(this.heap);
  }
}

/** The `flavor` that was given to `createHeap`. */
export function flavorOf(heap: Heap): number {
  return heap.words[FLAVOR];
}

/** A number below THREAD_COUNT that no other living thread of a writable heap has. */
export function threadNumber(heap: Heap): number {
  if (heap.backing.readOnly === undefined && !heap.quiet && heap.seatAddress === 0) takeSeat(heap);
  return heap.seatAddress === 0 ? 0 : indexOfSeat(heap.seatAddress);
}
