/** A store's settings, and the checks of users' numbers. */
import { describe, figure } from "../../errors";
import { bytesFor, DEFAULT_MAX_BYTES, type Host, LARGEST_BUFFER, newHost } from "../../seam/heaps";
import type { StoreOptions } from "../types";

/** Fixed for a store's life, and the same in every thread. `Infinity` stands for no bound and for no expiry. */
export interface StoreSettings {
  readonly shards: number;
  readonly maxBytes: number;
  readonly maxEntries: number;
  readonly ttl: number;
}

export const STORE_OPTIONS = ["name", "maxBytes", "maxEntries", "ttl", "shards", "onEvict"] as const;

const MOST_SHARDS = 256;
const USUAL_SHARDS = 16;
/** A store is split only into parts of at least this size, as smaller ones would evict far from the true order. */
const ENTRIES_FOR_A_SHARD = 512;
const BYTES_FOR_A_SHARD = 4 * 2 ** 20;
const SMALLEST_SHARD = 32 * 2 ** 10;
/** A shard with a bound on its bytes has one stamp for this many bytes, and no more entries than stamps. */
const BYTES_FOR_A_STAMP = 96;
const FIRST_STAMPS = 96;
const FIRST_ROOM = 16 * 2 ** 10;
/**
 * Buffers lie `maxByteLength` apart. If that is a round number, the same page of every shard competes for one set of
 * the processor's address cache, so a large shard gives up an odd number of pages.
 */
const STAGGER = 33 * 4096;

/** Returns `value` if it is zero or more milliseconds. */
export function checkDuration(name: string, value: unknown): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be milliseconds, but is ${describe(value)}.`);
  if (value >= 0) return value;
  throw new RangeError(`${name} must be zero or more milliseconds, but is ${value}.`);
}

/** Returns `value` if it is a whole number in the range. */
export function checkCount(name: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value !== "number") throw new TypeError(`${name} must be a number, but is ${describe(value)}.`);
  if (value >= least && value <= most && Math.floor(value) === value) return value;
  const range = most === Infinity ? `of at least ${figure(least)}` : `from ${figure(least)} to ${figure(most)}`;
  throw new RangeError(`${name} must be a whole number ${range}, but is ${value}.`);
}

/** Checks users' options, and fills in the defaults. Settings are valid options, and come back the same. */
export function settingsFrom(options: Omit<StoreOptions, "onEvict">): StoreSettings {
  const { maxBytes: bytes = Infinity, maxEntries = Infinity, ttl = Infinity } = options;
  const maxBytes = checkCount("maxBytes", typeof bytes === "number" ? Math.floor(bytes) : bytes, SMALLEST_SHARD);
  checkCount("maxEntries", maxEntries, 1);
  checkDuration("ttl", ttl);
  const parts = Math.floor(Math.min(USUAL_SHARDS, maxEntries / ENTRIES_FOR_A_SHARD, maxBytes / BYTES_FOR_A_SHARD));
  const { shards = Math.max(1, parts) } = options;
  checkCount("shards", shards, 1, MOST_SHARDS);
  if (shards > maxEntries || shards * SMALLEST_SHARD > maxBytes) {
    throw new RangeError(
      `${shards} shards need a maxEntries of ${shards} and a maxBytes of ${figure(shards * SMALLEST_SHARD)} at least. ` +
        "Ask for fewer shards.",
    );
  }
  return { shards, maxBytes, maxEntries, ttl };
}

function largestShard({ maxBytes, shards }: StoreSettings): number {
  return maxBytes === Infinity ? DEFAULT_MAX_BYTES : Math.min(LARGEST_BUFFER, Math.floor(maxBytes / shards / 8) * 8);
}

/** The number of stamps that a shard is made with. */
export function firstStamps(settings: StoreSettings): number {
  if (settings.maxBytes === Infinity) return FIRST_STAMPS;
  return Math.min(settings.maxEntries, Math.floor(largestShard(settings) / BYTES_FOR_A_STAMP));
}

/** The bytes that each shard's buffer starts with, and the most that it may grow to. */
export function shardExtent(settings: StoreSettings): [bytes: number, maxBytes: number] {
  const largest = largestShard(settings);
  return [Math.min(largest, bytesFor(FIRST_ROOM + 8 * firstStamps(settings))), largest];
}

/** Zeroed buffers for the shards of a store in memory. */
export function newShardHosts(settings: StoreSettings, shared: boolean): Host[] {
  const [bytes, largest] = shardExtent(settings);
  const maxBytes = settings.shards > 1 && largest >= 256 * STAGGER ? largest - STAGGER : largest;
  return Array.from({ length: settings.shards }, () => newHost(bytes, maxBytes, shared));
}
