/** Keeping a snapshot of a selection up to date, and telling listeners when it changes. */
import { currentTime, nextTask } from "../clock";
import { isObject } from "../copy/classify";
import { describe } from "../errors";
import { admit, READ } from "../operations/gate";
import { runReadOnly, whenIdle } from "../operations/transactions";
import type { Heap } from "../state/heap";
import { isChanging } from "../state/operation";
import type { Host } from "../sync/attachment";
import { allowsFormat2 } from "../sync/format-version";
import { Limit } from "../sync/limit";
import { warnOnce } from "../warnings";
import { isNews, type CommitStamp, NO_STAMP, signalOf, takeStamp, UNANNOUNCED } from "./commit-stamps";
import { hearOwnWrites, tellInTurn } from "./own-writes";
import { Pacing } from "./pacing";
import { sleep } from "./sleepers";
import { Snapshot } from "./snapshots/snapshot";

/** A changing value, in the form that React's `useSyncExternalStore` takes. Both functions are bound. */
export interface Watch<T> {
  /** Calls `listener` with each new snapshot, between tasks unless with `sync`. Call the result to unsubscribe. */
  readonly subscribe: (listener: (snapshot: T) => void) => () => void;
  /** A frozen copy of the selection. It is the same object until the selection's contents change. */
  readonly getSnapshot: () => T;
}

/** Options of `watch`. */
export interface WatchOptions {
  /** This thread's own commits call the listeners once the lock is let go, as a controlled input in React needs. */
  sync?: boolean;
  /** The rest between two looks beside a busy writer, in milliseconds. By default it follows the cost of a look. */
  interval?: number;
}

/** What is watched. */
export interface Source {
  readonly heap: Heap;
  /** Throws once it can no longer be read. */
  check(): void;
  /** Passes the selection to `record`. It runs in a read-only transaction. */
  select<T>(record: (selection: unknown) => T): T;
  /** When the selection changes with no commit, as from `Date.now`. It is asked in the same transaction, afterwards. */
  validUntil?(): number;
}

interface Latest {
  /** None for a selection that is no object, and so is its own snapshot. */
  readonly snapshot: Snapshot | undefined;
  readonly value: unknown;
  /** Counts the changes of the value, so that one which has been changed back is still told. */
  readonly edition: number;
}

/** The state of the heap that a look saw. */
interface Basis {
  readonly stamp: CommitStamp;
  readonly host: Host | undefined;
  readonly wasFrozen: boolean;
  readonly validUntil: number;
}

const NO_BASIS: Basis = { stamp: NO_STAMP, host: undefined, wasFrozen: false, validUntil: Infinity };

interface Subscription {
  readonly listener: (snapshot: unknown) => void;
  /** The last edition that the listener knows of. */
  edition: number;
}

/** A long rest is taken in pieces of this many milliseconds, so that closing the heap still ends the subscriptions. */
const LONGEST_SLEEP = 250;
/** A page would spin while it waits. It is better off with the last snapshot, as its listeners hear of the next. */
const PAGE_PATIENCE = 4;

function patienceOf({ backing, lockTimeout }: Heap): number {
  return backing.sharing?.waiter.canBlock() === false ? PAGE_PATIENCE : lockTimeout;
}

function warnOf(error: unknown, what: string, sequel: string): void {
  const text = typeof (error as Error | undefined)?.message === "string" ? (error as Error).message : describe(error);
  warnOnce(`${what} ${text}`.slice(0, 200), `${what} of a watch threw: ${text}\n${sequel}`);
}

/** A script may be stopped at any call. So a look is made aside, and its basis is recorded only after its snapshot. */
class Watcher {
  private latest: Latest | undefined = undefined;
  private basis = NO_BASIS;
  /** Until the running code ends or awaits, only a write beyond `ownWrites`, or a new buffer, changes the snapshot. */
  private isPinned = false;
  private ownWrites = 0;
  private readonly subscriptions = new Set<Subscription>();
  private following: AbortController | undefined = undefined;

  constructor(
    private readonly source: Source,
    private readonly options: WatchOptions,
  ) {}

  getSnapshot(): unknown {
    if (this.latest === undefined) {
      this.source.check();
      this.look(this.source.heap.lockTimeout);
    } else this.catchUp();
    this.pin();
    return this.latest!.value;
  }

  subscribe(listener: (snapshot: unknown) => void): () => void {
    if (typeof listener !== "function")
      throw new TypeError(`subscribe needs a function, but got ${describe(listener)}.`);
    this.source.check();
    if (this.latest === undefined) this.tryToLook(patienceOf(this.source.heap));
    else this.catchUp();
    if (this.latest !== undefined) this.pin();
    const subscription = { listener, edition: this.edition };
    if (this.following === undefined) this.startFollowing();
    this.subscriptions.add(subscription);
    return () => {
      if (this.subscriptions.delete(subscription) && this.subscriptions.size === 0) this.stopFollowing();
    };
  }

  private get edition(): number {
    return this.latest?.edition ?? 0;
  }

  private catchUp(): void {
    const { heap } = this.source;
    const isUntouched = this.ownWrites === heap.operation.writes && this.basis.host === heap.backing;
    if ((this.isPinned && isUntouched) || isChanging(heap)) return;
    if (this.isOpen() && this.isStale()) this.tryToLook(patienceOf(heap));
    this.ownWrites = heap.operation.writes;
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
    const { host, validUntil, wasFrozen, stamp } = this.basis;
    if (heap.backing !== host || (validUntil !== Infinity && Date.now() >= validUntil)) return true;
    return !wasFrozen && isNews(signalOf(heap), stamp);
  }

  /** The caller keeps writers out. */
  private takeBasis(): Basis {
    const { heap } = this.source;
    // Only a subscription may raise a file's format version, as `takeStamp` does.
    const isAnnounced = this.following !== undefined || allowsFormat2(heap);
    // A transaction that is open here may yet be undone, which is no commit.
    const stamp = isChanging(heap) ? NO_STAMP : isAnnounced ? takeStamp(heap) : UNANNOUNCED;
    return { stamp, host: heap.backing, wasFrozen: heap.frozen, validUntil: Infinity };
  }

  private look(timeout: number): void {
    const { source } = this;
    const { heap } = source;
    const record = (selection: unknown): unknown =>
      isObject(selection) ? Snapshot.begin(heap, selection, this.latest?.snapshot) : selection;
    const read = (): [unknown, Basis] => {
      const basis = this.takeBasis();
      const recorded = source.select(record);
      return [recorded, source.validUntil ? { ...basis, validUntil: source.validUntil() } : basis];
    };
    const [recorded, basis] = runReadOnly(heap, read, 0, new Limit(timeout));
    const snapshot = recorded instanceof Snapshot ? recorded : undefined;
    const value = snapshot === undefined ? recorded : snapshot.complete();
    const isSame = this.latest !== undefined && Object.is(value, this.latest.value);
    this.latest = { snapshot, value, edition: this.edition + (isSame ? 0 : 1) };
    this.basis = basis;
    this.ownWrites = heap.operation.writes;
  }

  private tryToLook(timeout: number): boolean {
    try {
      this.look(timeout);
      return true;
    } catch (error) {
      if ((error as Error | undefined)?.name !== "LockTimeoutError") {
        warnOf(
          error,
          "the select function",
          "The snapshot stays as it was, and select runs again after the next commit.",
        );
      }
      return false;
    }
  }

  private startFollowing(): void {
    const following = new AbortController();
    void this.follow(following.signal);
    if (this.options.sync) hearOwnWrites(this.source.heap, () => this.tellAtOnce(), following.signal);
    this.following = following;
  }

  private tellAtOnce(): void {
    this.catchUp();
    this.tellListeners();
  }

  private async follow(ended: AbortSignal): Promise<void> {
    const { source } = this;
    const { heap } = source;
    const pacing = new Pacing(this.options.interval);
    const look = (): void => {
      const start = currentTime();
      const basis = this.takeBasis();
      // A failure elsewhere may be for lack of stack. Here it is not, so the next try waits for a commit.
      if (!this.tryToLook(0)) this.basis = basis;
      pacing.noteLook(start);
    };
    const check = (): void => {
      if (ended.aborted) throw ended.reason;
      source.check();
    };
    try {
      for (let told = this.edition; !ended.aborted;) {
        const { validUntil, wasFrozen, stamp } = this.basis;
        // A listener that wrote and then asked for the snapshot has moved the stamp past a change that is still untold.
        if (told !== this.edition) await nextTask();
        else await sleep(validUntil - Date.now(), ended, wasFrozen ? undefined : heap, stamp);
        check();
        for (let rest = pacing.nextRest(heap.quiet); rest > 0; rest -= LONGEST_SLEEP) {
          await sleep(Math.min(rest, LONGEST_SLEEP), ended);
          check();
        }
        const limit = new Limit(Infinity, true, ended);
        if (this.isStale()) await whenIdle(heap, limit, check, () => admit(heap, READ, limit) && look());
        told = this.edition;
        if (this.options.sync) tellInTurn(() => this.tellListeners());
        else this.tellListeners();
      }
    } catch (error) {
      if (ended.aborted) return;
      if (this.isOpen()) warnOf(error, "the reading", "Its subscriptions have ended.");
      this.stopFollowing();
    }
  }

  private stopFollowing(): void {
    const { following } = this;
    this.following = undefined;
    this.subscriptions.clear();
    following?.abort();
  }

  private tellListeners(): void {
    this.pin();
    for (const subscription of this.subscriptions) {
      const { listener, edition } = subscription;
      if (edition === this.edition) continue;
      subscription.edition = this.edition;
      try {
        listener(this.latest!.value);
      } catch (error) {
        warnOf(error, "a listener", "It stays subscribed.");
      }
    }
  }
}

export function watchSource(source: Source, options: WatchOptions): Watch<unknown> {
  const watcher = new Watcher(source, options);
  return { subscribe: (listener) => watcher.subscribe(listener), getSnapshot: () => watcher.getSnapshot() };
}
