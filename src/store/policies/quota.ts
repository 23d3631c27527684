/**
 * `maxEntries` is shared out as quotas, and a full shard borrows from one that is not, so that the store evicts only
 * when all of it is full. No thread holds two locks. The lender records its loan in the same step that lowers
 * its quota, so a borrower that dies before taking it loses nothing: the next one finds it waiting.
 */
import { setFloat } from "../../seam/blocks";
import type { Heap } from "../../seam/heaps";
import { CHANGE, checkWritable, entered, type Limit, TRANSACT } from "../../seam/locks";
import * as at from "../table/layout";
import { type Shard, step } from "../table/shard";
import { hasCome, removeExpired } from "./expiry";

function loanWith(other: Shard): number {
  return at.loanOffset(other.number);
}

/** A shard keeps a quota of one, so that it can always make room by evicting an entry of its own. */
function spareQuota(shard: Shard): number {
  return shard.float(at.QUOTA) - Math.max(1, shard.word(at.SIZE));
}

/** Whether one more entry would pass the shard's quota. */
export function isAtQuota(shard: Shard): boolean {
  return shard.word(at.SIZE) >= shard.float(at.QUOTA);
}

/** A shard that seems to have quota for `borrower`, or expired entries to give up. It takes no lock. */
export function findLender(shards: readonly Shard[], borrower: Shard): Shard | undefined {
  let withExpired: Shard | undefined;
  let soonest = Infinity;
  for (let turn = 1; turn < shards.length; turn++) {
    const other = shards[(borrower.number + turn) % shards.length];
    if (other.heap.frozen) continue;
    if (spareQuota(other) > 0) return other;
    if (other.float(loanWith(borrower)) > borrower.float(loanWith(other) + at.RECEIVED)) return other;
    if (other.float(at.SOONEST) < soonest) soonest = (withExpired = other).float(at.SOONEST);
  }
  return hasCome(soonest) ? withExpired : undefined;
}

function give(heap: Heap, _block: number, lender: Shard, borrower: Shard): number {
  const amount = Math.ceil(spareQuota(lender) / 2);
  const given = lender.float(loanWith(borrower)) + amount;
  setFloat(heap, lender.state + at.QUOTA, lender.float(at.QUOTA) - amount);
  setFloat(heap, lender.state + loanWith(borrower), given);
  return given;
}

function lend(heap: Heap, _block: number, lender: Shard, borrower: Shard): number {
  // A user can freeze a shard through a view. That must not stop writes to the others.
  if (heap.frozen) return 0;
  checkWritable(heap);
  removeExpired(lender);
  return step(lender, give, borrower);
}

/** Moves half of the lender's spare quota to the borrower. The caller holds neither lock. */
export function borrow(borrower: Shard, lender: Shard, limit: Limit): void {
  const given = entered(lender.anchor, TRANSACT, lend, lender, borrower, limit);
  const received = loanWith(lender) + at.RECEIVED;
  const receive = (heap: Heap): void => {
    const amount = given - borrower.float(received);
    if (amount <= 0) return;
    setFloat(heap, borrower.state + at.QUOTA, borrower.float(at.QUOTA) + amount);
    setFloat(heap, borrower.state + received, given);
  };
  entered(borrower.anchor, CHANGE, () => step(borrower, receive, 0), 0, 0, limit);
}
