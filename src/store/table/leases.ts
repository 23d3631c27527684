/** A lease says which thread is loading a key. Any write to the key ends it, so a slow load never undoes a later write. */
import { deleteKey, findKey } from "../../wrappers/collection-changing";
import { copySlot } from "../../copy/copy-out";
import type { Heap } from "../../state/heap";
import { forEachEntry } from "../../values/named-properties";
import { stringAt } from "../../values/strings";
import { clearTable, COLLECTION_LINK, VALUE } from "../../values/tables";
import * as at from "./layout";
import { type Shard, step } from "./shard";

/** The token stays when a thread takes a lease over, so that whichever load ends first is stored. */
export type Lease = [token: number, holder: bigint, start: number];

/** This thread, as a lease names it. */
export function ownIdentity({ heap }: Shard): bigint {
  return heap.backing.sharing?.liveness().identity() ?? 0n;
}

/** Whether the thread that took a lease will never finish its load. */
export function isAbandoned(shard: Shard, [, holder]: Lease): boolean {
  return holder !== ownIdentity(shard) && (shard.heap.backing.sharing?.liveness().isDead(holder) ?? true);
}

/** Reads the lease on a key. */
export function leaseOn(shard: Shard, key: string): Lease | undefined {
  const entry = findKey(shard.heap, shard.leases, key);
  return entry === 0 ? undefined : (copySlot(shard.heap, entry + VALUE) as Lease);
}

function wakeWaiters({ heap, state }: Shard): void {
  Atomics.add(heap.words, state + at.LEASES_ENDED, 1);
  heap.backing.sharing?.waiter.wake(heap.words, state + at.LEASES_ENDED);
}

/** Ends the lease on a key, if there is one. */
export function endLease(heap: Heap, _block: number, shard: Shard, key: string): void {
  if (heap.words[shard.leases + COLLECTION_LINK] !== 0 && deleteKey(heap, shard.leases, key)) wakeWaiters(shard);
}

/** Ends every lease of a shard. */
export function endAllLeases(shard: Shard): void {
  clearTable(shard.heap, shard.leases + COLLECTION_LINK);
  wakeWaiters(shard);
}

/** Reads the keys that are being loaded. */
export function leasedKeys(heap: Heap, _block: number, shard: Shard): string[] {
  const keys: string[] = [];
  forEachEntry(heap, heap.words[shard.leases + COLLECTION_LINK], (entry) => keys.push(stringAt(heap, entry)));
  return keys;
}

/** Ends the leases of dead threads, each in a step of its own. The caller holds the lock. */
export function endAbandonedLeases(shard: Shard): void {
  for (const key of leasedKeys(shard.heap, 0, shard)) {
    if (isAbandoned(shard, leaseOn(shard, key)!)) step(shard, endLease, key);
  }
}
