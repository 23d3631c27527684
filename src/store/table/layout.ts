/**
 * The blocks of a shard's heap. This is a file format: docs/format.md describes it, and a change needs a new version.
 * Every block is of a kind that the heap knows, so its collector and `verify` need to know nothing of stores.
 *
 *   root, an array:     state   leases   index   stamps
 *   state, a view:      the words below
 *   leases, a Map:      key -> [token, identity of the loading thread, start]
 *   index, an array:    table...   directory...   soonest expiry of each group of ids...
 *   stamps, an array:   views with a time of last use for each id. The last is in use.
 *   record, an array:   key   value   hash and id   expires at   stale at
 *
 * Two integers share a slot where the higher is small and positive, since that reads as a number.
 */
import { STORAGE } from "../../seam/blocks";
import { THREAD_COUNT } from "../../seam/heaps";

export const SHARD_FLAVOR = 1;
export const STORE_FORMAT = 1;

// Elements of the root.
export const ROOT_STATE = 0;
export const ROOT_LEASES = 1;
export const ROOT_INDEX = 2;
export const ROOT_STAMPS = 3;

// Words of the state that never change. Those from STORE_ID on are doubles.
export const FORMAT = 0;
export const SHARD_NUMBER = 1;
export const SHARD_COUNT = 2;
/** The words that the shard uses while it is empty. */
export const EMPTY_WORDS = 3;
export const STORE_ID = 4;
export const MAX_BYTES = 6;
export const MAX_ENTRIES = 8;
export const TTL = 10;
/** The wall-clock time that stamps count from. */
export const EPOCH = 12;

// Words that every lookup reads, a cache line away from those that every insertion writes.
/** The first element of the index, or 0 in an empty shard. */
export const TABLE = 14;
export const MASK = 15;
/** The first stamp. */
export const STAMPS = 16;
export const STAMP_COUNT = 17;

export const SIZE = 34;
/** No id from this one on has been used. */
export const ID_END = 35;
/** One more than the first free id, or 0. The directory's slot for a free id leads on in the same way. */
export const FREE_ID = 36;
/** Changes whenever a lease ends, so that waiters can sleep on it. It is not journaled. */
export const LEASES_ENDED = 37;
// Doubles, from here to the end.
/** This shard's part of `maxEntries`. */
export const QUOTA = 38;
/** No entry expires before this. */
export const SOONEST = 40;
export const EVICTIONS = 42;
/** In the first shard, the latest time of use: exact in a store of one shard, else in whole ms. It is not journaled. */
export const CLOCK = 44;
/** For each shard in turn, the quota ever given to it and the quota ever received from it. */
export const LOANS = 46;
export const LOAN_WORDS = 4;
export const RECEIVED = 2;
/** Hits and misses for each seat of the table of threads. They follow the loans, in the first shard only. */
export const COUNTER_WORDS = 4;

/** The shard that has the key with this hash. The high bits choose it, as a shard's table goes by the low ones. */
export function shardOfHash(hash: number, shards: number): number {
  return ((hash >>> 16) * shards) >>> 16;
}

/** A shard's quota before any loan. */
export function firstQuota(maxEntries: number, shard: number, shards: number): number {
  return Math.floor((maxEntries + shard) / shards);
}

/** The word of the state at which the loans to and from another shard are. */
export function loanOffset(other: number): number {
  return LOANS + other * LOAN_WORDS;
}

/** The word of the state at which the counters start. */
export function countersOffset(shards: number): number {
  return loanOffset(shards);
}

/** The length of a shard's state. */
export function stateWords(shard: number, shards: number): number {
  return countersOffset(shards) + (shard === 0 ? THREAD_COUNT * COUNTER_WORDS : 0);
}

// Words of a record, from the start of its block.
export const KEY = STORAGE;
export const VALUE = KEY + 2;
export const HASH = VALUE + 2;
export const ID = HASH + 1;
export const EXPIRES_AT = HASH + 2;
export const STALE_AT = EXPIRES_AT + 2;
export const RECORD_WORDS = STALE_AT + 2;

/** A group has 64 ids. */
export const GROUP_SHIFT = 6;
