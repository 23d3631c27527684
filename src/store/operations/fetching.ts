/** `fetch`: one load of a key at a time, over all threads. */
import { after } from "../../clock";
import type { AbortSignalLike } from "../../platform-types";
import type { Heap } from "../../seam/heaps";
import { type Limit } from "../../seam/locks";
import { isOutOfMemory } from "../../seam/room";
import { ABSENT } from "../../seam/values";
import { hasCome, stalenessOf } from "../policies/expiry";
import { stepWithRoom, type Write } from "../policies/making-room";
import * as at from "../table/layout";
import { endLease, isAbandoned, ownIdentity } from "../table/leases";
import { type Lease, type Shard, step } from "../table/shard";
import { copyValue } from "../table/value-copies";
import type { Loader } from "../types";
import { type Access, MAY_ADD } from "./access";
import { type Lifetime, set } from "./key-changes";

/** How long a waiter sleeps before it checks that the loading thread is alive. */
const DEATH_CHECK = 20;

/** The arguments of one call of `fetch`. */
export interface Request {
  readonly key: string;
  readonly loader: Loader<unknown>;
  readonly lifetime: Lifetime;
  readonly timeout: number;
  readonly signal: AbortSignalLike | undefined;
}

interface Load {
  readonly token: number;
  readonly result: Promise<unknown>;
}

function readEntry(heap: Heap, record: number): { value: unknown; isStale: boolean } {
  return { value: copyValue(heap, record), isStale: hasCome(stalenessOf(heap, record)) };
}

function readLease(_heap: Heap, _block: number, shard: Shard, key: string): Lease | undefined {
  return shard.leases.get(key);
}

function isInForce(shard: Shard, lease: Lease | undefined, timeout: number): lease is Lease {
  return lease !== undefined && Date.now() - lease[2] < timeout && !isAbandoned(shard, lease);
}

/** A thread that takes a load over keeps its token, so that whichever loader ends first may store its value. */
function isLeaseOf(load: Load, shard: Shard, lease: Lease | undefined): boolean {
  return lease?.[0] === load.token && lease[1] === ownIdentity(shard);
}

function storeLease(_heap: Heap, _block: number, shard: Shard, { key, value }: Write): void {
  shard.leases.set(key, value as Lease);
}

/** A cache that has no room for a value must not keep it from the caller who loaded it. */
function ifItFits(store: () => void): void {
  try {
    store();
  } catch (error) {
    if (!isOutOfMemory(error)) throw error;
  }
}

/** Takes the lease and returns its token, unless another thread has meanwhile taken it or stored a fresh value. */
function claim(shard: Shard, write: Write, timeout: number): number | undefined {
  const old = shard.leases.get(write.key);
  const isFresh = write.record !== 0 && !hasCome(stalenessOf(shard.heap, write.record));
  const token = old?.[0] ?? Math.random();
  if (isFresh || isInForce(shard, old, timeout)) return undefined;
  write.value = [token, ownIdentity(shard), Date.now()] satisfies Lease;
  // With no room even for a lease, the load goes ahead without one.
  ifItFits(() => stepWithRoom(shard, storeLease, write));
  return token;
}

function fulfil(shard: Shard, write: Write, [token, lifetime]: [number, Lifetime]): void {
  if (shard.leases.get(write.key)?.[0] === token) ifItFits(() => set(shard, write, lifetime));
}

/** One thread's loads. */
export class Fetcher {
  private readonly loads = new Map<string, Load>();

  constructor(private readonly access: Access) {}

  fetch(request: Request): Promise<unknown> {
    const { signal } = request;
    if (signal === undefined) return this.find(request);
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal.reason);
      if (signal.aborted) return abort();
      signal.addEventListener("abort", abort, { once: true });
      const result = this.find(request).finally(() => signal.removeEventListener("abort", abort));
      result.then(resolve, reject);
    });
  }

  private async find(request: Request): Promise<unknown> {
    const { access } = this;
    const { key, timeout, signal } = request;
    const first = access.withoutBlocking(signal, (limit) => access.use(key, readEntry, limit));
    let entry = first instanceof Promise ? await first : first;
    if (entry?.isStale === false) return entry.value;
    const shard = access.shardOf(key);
    // A lease must name this thread by its final identity. Waiting also takes the load out of any update in progress.
    await shard.heap.backing.sharing?.liveness().identityReady;
    // A call that was aborted has been answered, and starts no load.
    while (!signal?.aborted) {
      const ended = shard.word(at.LEASES_ENDED);
      if (entry !== undefined) {
        // Nobody waits for a refresh. If it fails, the value stays stale and the next fetch tries again.
        this.refresh(shard, request).catch(() => {});
        return entry.value;
      }
      const { lease, load } = await access.withoutBlocking(signal, (limit) => this.startOrFind(shard, request, limit));
      if (lease === undefined) {
        if (load !== undefined) return load.result;
      } else if (load === undefined) {
        await sleep(shard, ended, signal);
      } else if (await endsBefore(load, lease[2] + timeout, signal)) {
        return this.join(load, request);
      }
      const found = await access.withoutBlocking(signal, (limit) => access.look(key, readEntry, true, limit));
      entry = found === ABSENT ? undefined : found;
      if (entry?.isStale === false) return entry.value;
    }
    return undefined;
  }

  /** Shares the outcome of a load in this thread, with a copy of its own if the value was stored. */
  private async join(load: Load, { key, signal }: Request): Promise<unknown> {
    const { access } = this;
    const loaded = await load.result;
    const entry = await access.withoutBlocking(signal, (limit) => access.look(key, readEntry, true, limit));
    return entry === ABSENT ? loaded : entry.value;
  }

  private async refresh(shard: Shard, request: Request): Promise<void> {
    const { load } = await this.access.withoutBlocking(undefined, (limit) => this.startOrFind(shard, request, limit));
    await load?.result;
  }

  /**
   * Gives the lease that is in force, with its load if that is in this thread. With no such lease, it starts a load and
   * gives that, unless another thread has just come first.
   */
  private startOrFind(shard: Shard, request: Request, limit: Limit): { lease?: Lease; load?: Load } {
    const { access, loads } = this;
    const { key, timeout } = request;
    const lease = access.read(shard, readLease, key, limit);
    if (isInForce(shard, lease, timeout)) {
      const load = loads.get(key);
      return { lease, load: load !== undefined && isLeaseOf(load, shard, lease) ? load : undefined };
    }
    const token = access.change(key, 0, claim, timeout, undefined, limit);
    if (token === undefined) return {};
    // The loader runs once the load is listed, since it may fetch or close.
    const load: Load = { token, result: Promise.resolve().then(() => this.run(request, load)) };
    loads.set(key, load);
    return { load };
  }

  /** The load goes on for other callers even if its own caller's signal aborts. */
  private async run({ key, loader, lifetime }: Request, load: Load): Promise<unknown> {
    const { access, loads } = this;
    try {
      const found = access.withoutBlocking(undefined, (limit) => access.look(key, readEntry, false, limit));
      const stale = found instanceof Promise ? await found : found;
      const value = await loader(key, stale === ABSENT ? undefined : stale.value);
      if (value !== undefined) await access.storeLater(key, MAY_ADD, fulfil, [load.token, lifetime], value);
      return value;
    } finally {
      try {
        if (loads.get(key) === load) await access.withoutBlocking(undefined, (limit) => this.release(key, load, limit));
      } finally {
        if (loads.get(key) === load) loads.delete(key);
      }
    }
  }

  private release(key: string, load: Load, limit?: Limit): void {
    if (this.loads.get(key) !== load) return;
    const endOwnLease = (shard: Shard): void => {
      if (isLeaseOf(load, shard, shard.leases.get(key))) step(shard, endLease, key);
    };
    this.access.changeShard(this.access.shardOf(key), endOwnLease, limit);
  }

  /** Lets other threads take over the loads of this one, which is leaving the store. */
  releaseAll(): void {
    for (const [key, load] of this.loads) this.release(key, load);
    this.loads.clear();
  }
}

function endsBefore(load: Load, deadline: number, signal: AbortSignalLike | undefined): Promise<boolean> {
  return new Promise((resolve) => {
    const settle = (hasEnded: boolean): void => {
      cancelTimer();
      signal?.removeEventListener("abort", giveUp);
      resolve(hasEnded);
    };
    const [giveUp, end] = [(): void => settle(false), (): void => settle(true)];
    const cancelTimer = after(Math.max(0, deadline - Date.now()), giveUp);
    signal?.addEventListener("abort", giveUp);
    load.result.then(end, end);
  });
}

/** Waits until a lease of the shard ends, or it is time to check that the loading thread is alive. */
function sleep({ heap, state }: Shard, ended: number, signal: AbortSignalLike | undefined): Promise<void> {
  const waiter = heap.backing.sharing?.waiter;
  if (waiter === undefined) return new Promise((resolve) => after(DEATH_CHECK, resolve));
  return waiter.waitAsync(heap.words, state + at.LEASES_ENDED, ended, DEATH_CHECK, signal);
}
