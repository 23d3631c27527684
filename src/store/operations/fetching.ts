/** `fetch`: one load of a key at a time, over all threads. */
import { LONGEST_TIMER } from "../../clock";
import type { AbortSignalLike } from "../../platform-types";
import type { Heap } from "../../seam/heaps";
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

/** What one call of `fetch` asks for. */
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
    let entry = access.use(key, readEntry);
    if (entry?.isStale === false) return entry.value;
    const shard = access.shardOf(key);
    // A lease must name this thread by its final identity. Waiting also takes the load out of any update in progress.
    await shard.heap.backing.sharing?.liveness().identityReady;
    // A call that was aborted has been answered, and starts no load.
    while (!signal?.aborted) {
      const ended = shard.word(at.LEASES_ENDED);
      const lease = access.read(shard, readLease, key);
      const isTaken = isInForce(shard, lease, timeout);
      if (entry !== undefined) {
        // Nobody waits for a refresh. If it fails, the value stays stale and the next fetch tries again.
        if (!isTaken) this.refresh(request).catch(() => {});
        return entry.value;
      }
      const started = isTaken ? undefined : this.start(request);
      if (started !== undefined) return started;
      if (isTaken) {
        const load = this.loads.get(key);
        if (load?.token !== lease[0]) await sleep(shard, ended);
        else if (await endsBefore(load, lease[2] + timeout, signal)) return this.join(load, key);
      }
      const found = access.look(key, readEntry, true);
      entry = found === ABSENT ? undefined : found;
      if (entry?.isStale === false) return entry.value;
    }
    return undefined;
  }

  /** Shares the outcome of a load in this thread, with a copy of its own if the value was stored. */
  private async join(load: Load, key: string): Promise<unknown> {
    const loaded = await load.result;
    const copy = this.access.look(key, copyValue, true);
    return copy === ABSENT ? loaded : copy;
  }

  private async refresh(request: Request): Promise<unknown> {
    return this.start(request);
  }

  private start(request: Request): Promise<unknown> | undefined {
    const token = this.access.change(request.key, 0, claim, request.timeout);
    if (token === undefined) return undefined;
    // The loader runs once the load is listed, since it may fetch or close.
    const load: Load = { token, result: Promise.resolve().then(() => this.run(request, load)) };
    this.loads.set(request.key, load);
    return load.result;
  }

  private async run({ key, loader, lifetime }: Request, load: Load): Promise<unknown> {
    const { access } = this;
    try {
      const stale = access.look(key, copyValue, false);
      const value = await loader(key, stale === ABSENT ? undefined : stale);
      if (value !== undefined) access.change(key, MAY_ADD, fulfil, [load.token, lifetime], value);
      return value;
    } finally {
      if (this.loads.get(key) === load) {
        this.loads.delete(key);
        this.release(key, load);
      }
    }
  }

  private release(key: string, { token }: Load): void {
    this.access.changeShard(this.access.shardOf(key), (shard) => {
      const lease = shard.leases.get(key);
      if (lease?.[0] === token && lease[1] === ownIdentity(shard)) step(shard, endLease, key);
    });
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
      clearTimeout(timer);
      signal?.removeEventListener("abort", giveUp);
      resolve(hasEnded);
    };
    const [giveUp, end] = [(): void => settle(false), (): void => settle(true)];
    const timer = setTimeout(giveUp, Math.min(Math.max(0, deadline - Date.now()), LONGEST_TIMER));
    signal?.addEventListener("abort", giveUp);
    load.result.then(end, end);
  });
}

/** Waits until a lease of the shard ends, or it is time to look at its holder again. */
function sleep({ heap, state }: Shard, ended: number): Promise<unknown> {
  const waiter = heap.backing.sharing?.waiter;
  if (waiter === undefined) return new Promise((resolve) => setTimeout(resolve, DEATH_CHECK));
  return waiter.waitAsync(heap.words, state + at.LEASES_ENDED, ended, DEATH_CHECK);
}
