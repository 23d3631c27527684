/** The wrappers that a thread has of one heap, and what the heap has yet to learn of them. */
import { AddressList } from "../memory/address-list";
import { AddressMap } from "./address-map";
import type { Holder, WeakHolder } from "./holder";

export class WrapperTable {
  /** The identity cache. */
  readonly byAddress = new AddressMap<Holder | WeakHolder>();
  /** Holders that the cache keeps strongly until the task ends. */
  strong: Holder[] = [];
  /** Blocks that got a wrapper under the lock, and whose holds are not yet in the heap. */
  readonly unpublished = new AddressList();
  /** Those whose holds found no room, and which are pinned in the meantime. */
  pinned: number[] = [];
  /** Triples of address, kind and serial: blocks that this thread let go of when nothing referred to them. */
  released: number[] = [];
  tidyIsQueued = false;
}
