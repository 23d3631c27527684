/** A lease says which thread is loading a key. Any write to the key ends it, so a slow load never undoes a later write. */
import type { Heap } from "../../seam/heaps";
import * as at from "./layout";
import { type Lease, type Shard, step } from "./shard";

/** This thread, as a lease names it. */
export function ownIdentity({ heap }: Shard): bigint {
  return heap.backing.sharing?.liveness().identity() ?? 0n;
}

/** Whether the thread that took a lease will never finish its load. */
export function isAbandoned(shard: Shard, [, loader]: Lease): boolean {
  return loader !== ownIdentity(shard) && (shard.heap.backing.sharing?.liveness().isDead(loader) ?? true);
}

function wakeWaiters({ heap, state }: Shard): void {
  Atomics.add(heap.words, state + at.LEASES_ENDED, 1);
  heap.backing.sharing?.waiter.wake(heap.words, state + at.LEASES_ENDED);
}

/** Ends the lease on a key, if there is one. */
export function endLease(_heap: Heap, _block: number, shard: Shard, key: string): void {
  if (shard.leases.delete(key)) wakeWaiters(shard);
}

/** Ends every lease of a shard. */
export function endAllLeases(shard: Shard): void {
  shard.leases.clear();
  wakeWaiters(shard);
}

/** Reads the keys that are being loaded. */
export function leasedKeys(_heap: Heap, _block: number, shard: Shard): string[] {
  return shard.leases.keys();
}

/** Ends the leases of dead threads, each in a step of its own. The caller holds the lock. */
export function endAbandonedLeases(shard: Shard): void {
  for (const key of shard.leases.keys()) {
    if (isAbandoned(shard, shard.leases.get(key)!)) step(shard, endLease, key);
  }
}
