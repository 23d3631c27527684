/** Keeping a snapshot of a selection up to date, and telling listeners when it changes. */
import { currentTime, nextTask } from "../clock";
import { describe } from "../errors";
import { runReadOnly, whenLocked } from "../operations/transactions";
import type { Heap } from "../state/heap";
import { isChanging } from "../state/operation";
import type { Host } from "../sync/attachment";
import { warnOnce } from "../warnings";
import { isNews, NO_STAMP, signalOf, takeStamp } from "./commit-stamps";
import { Pacing } from "./pacing";
import { sleep } from "./sleepers";
import { Snapshot } from "./snapshots";

/** A changing value, in the form that React's `useSyncExternalStore` takes. Both functions are bound. */
export interface Watch<T> {
  /** Calls `listener` with each new snapshot, between tasks. It returns the function that ends the subscription. */
  readonly subscribe: (listener: (snapshot: T) => void) => () => void;
  /** A frozen copy of the selection. It is the same object until the selection's contents change. */
  readonly getSnapshot: () => T;
}

/** What is watched. */
export interface Source<T> {
  readonly heap: Heap;
  /** Throws once it can no longer be read. */
  check(): void;
  /** A new ordinary copy of the selection. It runs in a read-only transaction. */
  select(): T;
  /** When the selection changes with no commit, as from `Date.now`. It is asked in the same transaction, afterwards. */
  validUntil?(): number;
}

interface Subscription<T> {
  readonly listener: (snapshot: T) => void;
  seen: Snapshot<T> | undefined;
}

/** A page would spin while it waits. It is better off with the last snapshot, as its listeners hear of the next. */
const PAGE_PATIENCE = 4;

function patienceOf({ backing, lockTimeout }: Heap): number {
  return backing.sharing?.waiter.canBlock() === false ? PAGE_PATIENCE : lockTimeout;
}

function warnOf(error: unknown, what: string, sequel: string): void {
  const text = typeof (error as Error | undefined)?.message === "string" ? (error as Error).message : describe(error);
  warnOnce(`${what} ${text}`.slice(0, 200), `${what} of a watch threw: ${text}\n${sequel}`);
}

class Watcher<T> {
  private snapshot: Snapshot<T> | undefined = undefined;
  /** What the selection was last made of. */
  private stamp = NO_STAMP;
  private host: Host | undefined = undefined;
  private wasFrozen = false;
  private validUntil = Infinity;
  /** Until the running code ends or awaits, only a write beyond `ownWrites` changes the snapshot. */
  private isPinned = false;
  private ownWrites = 0;
  private readonly subscriptions = new Set<Subscription<T>>();
  private following: AbortController | undefined = undefined;

  constructor(private readonly source: Source<T>) {}

  getSnapshot(): T {
    const { heap } = this.source;
    if (this.snapshot === undefined) {
      this.source.check();
      this.select(heap.lockTimeout);
    } else if (!(this.isPinned && this.ownWrites === heap.operation.writes) && !isChanging(heap)) {
      if (this.isOpen() && this.isStale()) this.tryToSelect(patienceOf(heap));
      this.ownWrites = heap.operation.writes;
    }
    this.pin();
    return this.snapshot!.value;
  }

  subscribe(listener: (snapshot: T) => void): () => void {
    if (typeof listener !== "function")
      throw new TypeError(`subscribe needs a function, but got ${describe(listener)}.`);
    this.source.check();
    if (this.snapshot === undefined) this.tryToSelect(patienceOf(this.source.heap));
    if (this.snapshot !== undefined) this.getSnapshot();
    const subscription = { listener, seen: this.snapshot };
    this.subscriptions.add(subscription);
    if (this.following === undefined) void this.follow((this.following = new AbortController()).signal);
    return () => {
      if (this.subscriptions.delete(subscription) && this.subscriptions.size === 0) this.stopFollowing();
    };
  }

  private pin(): void {
    if (this.isPinned) return;
    void Promise.resolve().then(() => (this.isPinned = false));
    this.isPinned = true;
  }

  private isOpen(): boolean {
    try {
      this.source.check();
      return true;
    } catch {
      return false;
    }
  }

  private isStale(): boolean {
    const { heap } = this.source;
    if (heap.backing !== this.host || (this.validUntil !== Infinity && Date.now() >= this.validUntil)) return true;
    return !this.wasFrozen && isNews(signalOf(heap), this.stamp);
  }

  private select(timeout: number): void {
    const { heap } = this.source;
    const copy = runReadOnly(heap, () => this.copySelection(), 0, timeout);
    this.snapshot = new Snapshot(copy, this.snapshot);
  }

  private copySelection(): T {
    const { source } = this;
    const { heap } = source;
    // A transaction that is open here may yet be undone, which is no commit.
    this.stamp = isChanging(heap) ? NO_STAMP : takeStamp(heap);
    this.host = heap.backing;
    this.wasFrozen = heap.frozen;
    this.ownWrites = heap.operation.writes;
    this.validUntil = Infinity;
    const copy = source.select();
    this.validUntil = source.validUntil?.() ?? Infinity;
    return copy;
  }

  private tryToSelect(timeout: number): void {
    try {
      this.select(timeout);
    } catch (error) {
      if ((error as Error | undefined)?.name === "LockTimeoutError") return;
      warnOf(
        error,
        "the select function",
        "The snapshot stays as it was, and select runs again after the next commit.",
      );
    }
  }

  private async follow(ended: AbortSignal): Promise<void> {
    const { source } = this;
    const { heap } = source;
    const pacing = new Pacing();
    const look = (): void => {
      const start = currentTime();
      this.tryToSelect(0);
      pacing.noteLook(start);
    };
    const check = (): void => {
      if (ended.aborted) throw ended.reason;
      source.check();
    };
    try {
      for (let told = this.snapshot; !ended.aborted;) {
        // A listener that wrote and then asked for the snapshot has moved the stamp past a change that is still untold.
        if (told !== this.snapshot) await nextTask();
        else await sleep(this.validUntil - Date.now(), ended, this.wasFrozen ? undefined : heap, this.stamp);
        const rest = heap.quiet ? 0 : pacing.nextRest();
        if (rest > 0) await sleep(rest, ended);
        check();
        if (this.isStale()) await whenLocked(heap, true, Infinity, check, look);
        told = this.snapshot;
        this.tellListeners();
      }
    } catch (error) {
      if (ended.aborted) return;
      if (this.isOpen()) warnOf(error, "the reading", "Its subscriptions have ended.");
      this.stopFollowing();
    }
  }

  private stopFollowing(): void {
    this.subscriptions.clear();
    this.following?.abort();
    this.following = undefined;
  }

  private tellListeners(): void {
    this.pin();
    for (const subscription of this.subscriptions) {
      const { snapshot } = this;
      const { listener, seen } = subscription;
      subscription.seen = snapshot;
      if (snapshot === undefined || (seen !== undefined && Object.is(seen.value, snapshot.value))) continue;
      try {
        listener(snapshot.value);
      } catch (error) {
        warnOf(error, "a listener", "It stays subscribed.");
      }
    }
  }
}

export function watchSource<T>(source: Source<T>): Watch<T> {
  const watcher = new Watcher(source);
  return { subscribe: (listener) => watcher.subscribe(listener), getSnapshot: () => watcher.getSnapshot() };
}
