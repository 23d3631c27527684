/**
 * The order of use. Each id has a stamp, which a reader stores without the lock: stamps are never freed, so the worst
 * that a late store can do is to stamp the entry that has taken over the id. Nothing is kept in order. A thread that has
 * to evict sorts out the oldest part of the shard, and then works through it, passing over entries used since.
 */
import { beginRead, isCurrent } from "../../seam/locks";
import { recordWithId } from "../table/key-index";
import * as at from "../table/layout";
import type { Shard } from "../table/shard";

/** The milliseconds between two uses that the wall clock cannot tell apart. It is less than a use takes. */
const TICK = 2 ** -14;
/** After this many uses in one millisecond, the wall clock is read only now and then until the task ends. */
const BURST = 64;
const UNTIMED_USES = 15;
const SAMPLES = 32;
/** The samples that are older than the part to be sorted. */
const OLD_SAMPLES = 4;

/** The stamps of each shard that a thread looks at when it opens the store. */
const FIRST_LOOK = 512;

/**
 * Gives one thread's stamps: milliseconds since the store was made, each later than the one before. The store keeps the
 * latest time that any thread has read. A thread whose wall clock is behind that goes on from there.
 */
export class UseClock {
  readonly epoch: number;
  /** The latest stamp. A store of one shard shares it between threads, which makes their order exact. */
  private readonly latest: Float64Array;
  /** The store's latest time. In a store of one shard it is `latest` itself. */
  private readonly shared: Float64Array;
  /** How far the wall clock has been set back. */
  private skew = 0;
  private wall = NaN;
  private now = 0;
  private usesAtNow = 0;
  private untimed = 0;
  private inBurst = false;

  constructor(first: Shard) {
    const { buffer, readOnly } = first.heap.backing;
    this.epoch = first.float(at.EPOCH);
    const word = new Float64Array(buffer, 4 * (first.state + at.CLOCK), 1);
    this.shared = readOnly === undefined ? word : word.slice();
    this.latest = first.settings.shards === 1 ? this.shared : new Float64Array(1);
  }

  next(): number {
    if (--this.untimed < 0) this.readWallClock();
    const latest = this.latest[0];
    // After many years a tick is lost in rounding.
    const later = latest + TICK > latest ? latest + TICK : latest * (1 + Number.EPSILON);
    return (this.latest[0] = later > this.now ? later : this.now);
  }

  /** Makes later stamps follow one that came from elsewhere. */
  pass(stamp: number): void {
    if (stamp > this.latest[0]) this.latest[0] = stamp;
    if (stamp > this.shared[0]) this.shared[0] = stamp;
  }

  /** Passes a sample of a shard's stamps, since version 0.1.0 keeps no latest time in a store of several shards. */
  passSampleOf(shard: Shard): void {
    beginRead(shard.heap);
    const first = stampIndex(shard, 0);
    const sample = shard.heap.floats.subarray(first, first + Math.min(FIRST_LOOK, shard.word(at.ID_END)));
    const newest = sample.reduce((most, stamp) => (stamp > most && stamp < Infinity ? stamp : most), 0);
    if (isCurrent(shard.heap)) this.pass(newest);
  }

  /** The time now, in whole milliseconds. It never goes back. */
  read(): number {
    // This is loaded before the wall clock is read, so a thread that is held up in between sees no step back.
    const known = Math.floor(this.shared[0]);
    const now = Date.now() - this.epoch + this.skew;
    if (now > known) this.shared[0] = now;
    if (now >= known) return now;
    this.skew += known - now;
    return known;
  }

  private readWallClock(): void {
    const wall = Date.now();
    const now = wall === this.wall ? this.now : this.read();
    this.wall = wall;
    // The next millisecond belongs to the burst too, but one after an idle time does not.
    const goesOn = now === this.now || (now === this.now + 1 && this.usesAtNow >= BURST);
    this.usesAtNow = goesOn ? Math.min(BURST, this.usesAtNow + 1) : 0;
    this.now = now;
    this.untimed = this.usesAtNow < BURST ? 0 : UNTIMED_USES;
    if (this.untimed === 0 || this.inBurst) return;
    this.inBurst = true;
    void Promise.resolve().then(() => {
      this.inBurst = false;
      this.untimed = this.usesAtNow = 0;
    });
  }
}

/** Where in the heap's doubles the stamp of an id is. */
export function stampIndex(shard: Shard, id: number): number {
  return (shard.word(at.STAMPS) >> 1) + id;
}

/** When a record was last used. */
export function stampOf(shard: Shard, record: number): number {
  return shard.heap.floats[stampIndex(shard, shard.heap.words[record + at.ID])];
}

function candidate(shard: Shard, id: number): number {
  const record = id < shard.word(at.ID_END) ? recordWithId(shard, id) : 0;
  return record === shard.spared ? 0 : record;
}

/** The least recently used record other than the spared one, or 0. The caller holds the lock. */
export function oldestRecord(shard: Shard): number {
  if (shard.word(at.SIZE) <= (shard.spared === 0 ? 0 : 1)) return 0;
  for (;;) {
    const { oldIds, oldStamps } = shard;
    // Stamps only rise, so an entry of the list whose stamp is unchanged is older than all that are not on the list.
    for (let last = oldIds.length - 1; last >= 0; last--) {
      const record = candidate(shard, oldIds[last]);
      if (record !== 0 && Object.is(stampOf(shard, record), oldStamps[last])) return record;
      oldIds.pop();
      oldStamps.pop();
    }
    listOldest(shard);
  }
}

function listOldest(shard: Shard): void {
  const end = shard.word(at.ID_END);
  const first = stampIndex(shard, 0);
  const { floats } = shard.heap;
  const samples: number[] = [];
  for (let sample = 0; sample < SAMPLES && end > SAMPLES; sample++) {
    const id = Math.floor(Math.random() * end);
    if (candidate(shard, id) !== 0) samples.push(floats[first + id]);
  }
  const newest = samples.sort((a, b) => a - b)[OLD_SAMPLES] ?? Infinity;
  const found: { id: number; stamp: number }[] = [];
  for (let id = 0; id < end; id++) {
    const stamp = floats[first + id];
    if (!(stamp > newest) && candidate(shard, id) !== 0) found.push({ id, stamp });
  }
  found.sort((a, b) => b.stamp - a.stamp);
  shard.oldIds = found.map(({ id }) => id);
  shard.oldStamps = found.map(({ stamp }) => stamp);
}
