/**
 * Walking through the keys, shard by shard and id by id. A key keeps its id while it is there, so a cursor needs to
 * hold nothing in the store. The cursors of a split scan each take every nth id.
 */
import { describe } from "../../errors";
import type { Heap } from "../../seam/heaps";
import { confirm } from "../../seam/locks";
import { stringAt } from "../../seam/values";
import { expiryOf } from "../policies/expiry";
import { recordWithId } from "../table/key-index";
import * as at from "../table/layout";
import type { Shard } from "../table/shard";
import type { ScanPage } from "../types";
import type { Access } from "./access";
import type { Matcher } from "./key-patterns";

/** The most ids in one read: few enough that a busy writer seldom overtakes it. */
const IDS_AT_ONCE = 128;

interface Stretch {
  from: number;
  stride: number;
  /** The most keys to take. */
  limit: number;
}

/** Reads keys, and gives the id to go on from, or undefined at the shard's end. */
function readStretch(heap: Heap, _block: number, shard: Shard, stretch: Stretch): [string[], number | undefined] {
  const { from, stride, limit } = stretch;
  const end = shard.word(at.ID_END);
  const now = Date.now();
  const keys: string[] = [];
  confirm(heap);
  let id = from;
  for (; id < end && keys.length < limit; id += stride) {
    const record = recordWithId(shard, id);
    if (record !== 0 && expiryOf(heap, record) > now) keys.push(stringAt(heap, record + at.KEY));
  }
  return [keys, id < end ? id : undefined];
}

/** The keys that a shard has at one moment. */
export function keysIn(access: Access, shard: Shard): string[] {
  return access.read(shard, readStretch, { from: 0, stride: 1, limit: Infinity })[0];
}

function cursorAt(shard: number, id: number, stride: number): string {
  return `${shard}:${id}:${stride}`;
}

/** The cursors that start `count` scans. */
export function firstCursors(count: number): string[] {
  return Array.from({ length: count }, (_, part) => cursorAt(0, part, count));
}

function parseCursor(cursor: unknown, shards: number): number[] {
  if (typeof cursor !== "string") throw new TypeError(`a cursor must be a string, but is ${describe(cursor)}.`);
  const parts = /^(\d{1,3}):(\d{1,10}):([1-9]\d{0,9})$/.exec(cursor)?.slice(1).map(Number);
  if (parts !== undefined && parts[0] < shards) return parts;
  throw new RangeError(`${JSON.stringify(cursor)} is no cursor of this store. Pass one from scan or splitScan.`);
}

/** The next page. `matches` runs with no lock held. */
export function scanPage(access: Access, cursor: unknown, limit: number, matches: Matcher | undefined): ScanPage {
  const { shards } = access;
  const [firstShard, firstId, stride] = parseCursor(cursor === undefined ? cursorAt(0, 0, 1) : cursor, shards.length);
  const keys: string[] = [];
  let shard = firstShard;
  let from = firstId;
  while (shard < shards.length && keys.length < limit) {
    const stretch = { from, stride, limit: Math.min(IDS_AT_ONCE, limit - keys.length) };
    const [found, next] = access.read(shards[shard], readStretch, stretch);
    keys.push(...(matches ? found.filter(matches) : found));
    if (next === undefined) shard++;
    // Each part starts one id later in the next shard, so that the parts of a small store are even too.
    from = next ?? (from + 1) % stride;
  }
  return { keys, cursor: shard < shards.length ? cursorAt(shard, from, stride) : undefined };
}
