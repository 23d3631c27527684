/** Scopes. A new wrapper belongs to the innermost one, which disposes it unless the scope's result holds it. */
import { VIEW } from "../memory/blocks";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { endHolder, type Holder } from "../state/holder";
import { isUnfinished } from "../state/operation";
import { holdersIn, neededHolders } from "./holders-in-result";
import { freeReleased, keepForTask, retire } from "./lifetimes";

const FATE = "the scope() that made it has ended. Return it from the scope, or read it again.";
const TRIAL_FATE = "it was made by a failed try of waitFor, or by a select of watch. Read it again from its parent.";
/** A shorter list of unpublished holds is not worth going through. */
const LONG_LIST = 4096;

interface Scope {
  readonly outer: Scope | undefined;
  readonly made: Holder[];
  /** The heaps of the holders in `made`, and how many unpublished holds each heap had before its first. */
  readonly heaps: Heap[];
  readonly starts: number[];
  lastHeap: Heap | undefined;
}

const scopes = perThread("scopes", () => ({
  current: undefined as Scope | undefined,
  checkIsQueued: false,
  /** The holders that no scope may dispose. */
  spared: new WeakSet<Holder>(),
  hasSpared: false,
}));

export function adoptHolder(holder: Holder): void {
  giveTo(scopes.current, holder);
}

function giveTo(scope: Scope | undefined, holder: Holder): void {
  // A typed array cannot be revoked, so only the collector may end its hold.
  if (scope === undefined || holder.kind === VIEW) return keepForTask(holder);
  if (scope.lastHeap !== holder.heap) noteHeap(scope, holder.heap);
  scope.made.push(holder);
}

function noteHeap(scope: Scope, heap: Heap): void {
  if (!scope.heaps.includes(heap)) {
    scope.starts.push(heap.wrappers.unpublished.length);
    scope.heaps.push(heap);
  }
  scope.lastHeap = heap;
}

/** Lets a wrapper outlive the scope that made it, for something that needs it and that no scope can look into. */
export function keepBeyondScopes(holder: Holder): void {
  if (scopes.current === undefined) return;
  scopes.hasSpared = true;
  scopes.spared.add(holder);
}

/** Makes a scope whose result holds `user` keep the wrapper too. Only a scope that is open now can have made it. */
export function keepWith(user: object, holder: Holder): void {
  if (scopes.current !== undefined) neededHolders.set(user, holder);
}

type Kept = { has(holder: Holder): boolean } | undefined;

const ALL: Kept = { has: () => true };

function newScope(): Scope {
  if (!scopes.checkIsQueued) queueCheck();
  return { outer: scopes.current, made: [], heaps: [], starts: [], lastHeap: undefined };
}

/** Runs `run`, and disposes the wrappers first made inside it only if it returns a result that `isSpent`. */
export function inTrialScope<T>(run: () => T, isSpent: (result: T) => boolean): T {
  const scope = newScope();
  let kept = ALL;
  try {
    scopes.current = scope;
    const result = run();
    if (isSpent(result)) kept = undefined;
    return result;
  } finally {
    abandon(scopes.current, scope);
    close(scope, kept, TRIAL_FATE);
  }
}

/** Runs `run`, and disposes the wrappers first made inside it, except those that its result holds. */
export function inScope<T>(run: () => T): T {
  const scope = newScope();
  let kept: Kept;
  try {
    scopes.current = scope;
    const result = run();
    if (typeof result === "object" && result !== null && scope.made.length > 0) kept = holdersIn(result);
    return result;
  } finally {
    abandon(scopes.current, scope);
    close(scope, kept, FATE);
  }
}

/** Runs `run`, and leaves the wrappers first made inside it to the garbage collector, whatever scopes are open. */
export function outsideScopes(run: () => void): void {
  if (scopes.current === undefined) return run();
  const scope = newScope();
  try {
    scopes.current = scope;
    run();
  } finally {
    abandon(scopes.current, scope.outer);
    scopes.current = scope.outer;
  }
}

/** The scope stays open until each of its wrappers is dealt with, in case the script is stopped here. */
function close({ outer, made, heaps, starts }: Scope, kept: Kept, fate: string): void {
  // From the last, which is the cheapest order for the identity cache.
  for (let index = made.length - 1; index >= 0; index--) {
    const holder = made[index];
    if (holder.address === 0) continue;
    // A read that a writer overtook has made a holder, and never used it.
    if (!isCached(holder)) endHolder(holder, fate);
    else if (kept?.has(holder) || (scopes.hasSpared && scopes.spared.has(holder))) giveTo(outer, holder);
    else retire(holder, fate);
  }
  scopes.current = outer;
  for (let index = 0; index < heaps.length; index++) {
    if (heaps[index].wrappers.unpublished.length > LONG_LIST) forgetUnpublished(heaps[index], starts[index]);
    freeReleased(heaps[index]);
  }
}

function isCached(holder: Holder): boolean {
  return holder.heap.wrappers.byAddress.get(holder.address) === holder;
}

/** Takes disposed wrappers off the list from `start` on. Any savepoint that is still open began before that. */
function forgetUnpublished(heap: Heap, start: number): void {
  const { unpublished, byAddress } = heap.wrappers;
  if (isUnfinished(heap) || start >= unpublished.length) return;
  const { items } = unpublished;
  let end = start;
  for (let at = start; at < unpublished.length; at++) if (byAddress.has(items[at])) items[end++] = items[at];
  unpublished.length = end;
}

/**
 * Ends the scopes inside `last`, whose script was stopped with no `finally`. The wrappers made since then are among
 * theirs, and cannot be told from the rest, so all are left to the garbage collector.
 */
function abandon(innermost: Scope | undefined, last: Scope | undefined): void {
  for (let scope = innermost; scope !== undefined && scope !== last; scope = scope.outer) {
    for (const holder of scope.made) if (holder.address !== 0) keepForTask(holder);
  }
}

function queueCheck(): void {
  void Promise.resolve().then(check);
  scopes.checkIsQueued = true;
}

function check(): void {
  abandon(scopes.current, undefined);
  scopes.current = undefined;
  scopes.checkIsQueued = scopes.hasSpared = false;
}
