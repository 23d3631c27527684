/** Tells watches with `sync` of this thread's writes, as soon as the thread has no lock left. */
import { afterExit } from "../operations/after-exit";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { hasAnyLock } from "../state/operation";
import { outsideScopes } from "../wrappers/scopes";

interface Audience {
  /** The heap's count of this thread's writes when the audience was last told. */
  writes: number;
  readonly members: Set<() => void>;
}

/** Listeners that keep writing get this many rounds at once. Their watches go on in later tasks. */
const MOST_ROUNDS = 100;

const audiences = perThread("audiences of own writes", () => new Map<Heap, Audience>());
const telling = perThread("telling of own writes", () => ({ isUnderWay: false, resetIsQueued: false }));

function hasNews(): boolean {
  for (const [heap, { writes }] of audiences) if (writes !== heap.operation.writes) return true;
  return false;
}

function tell(audience: Audience, heap: Heap): void {
  if (audience.writes === heap.operation.writes) return;
  audience.writes = heap.operation.writes;
  // The operation that has exited may still be tried again, within the limit that it had.
  const { limit } = heap;
  for (const member of audience.members) member();
  heap.limit = limit;
}

/** For a script that was stopped in a listener, with no `finally`. */
function queueReset(): void {
  void Promise.resolve().then(() => (telling.isUnderWay = telling.resetIsQueued = false));
  telling.resetIsQueued = true;
}

/**
 * Runs `callListeners`, and only then tells of the writes that the listeners made. A listener that was called from its own
 * write would finish with the older snapshot last.
 */
export function tellInTurn(callListeners: () => void): void {
  if (!telling.resetIsQueued) queueReset();
  try {
    telling.isUnderWay = true;
    callListeners();
    for (let round = 1; round < MOST_ROUNDS && hasNews(); round++) tellRound();
  } finally {
    telling.isUnderWay = false;
    audiences.forEach((audience, heap) => (audience.writes = heap.operation.writes));
  }
}

function tellRound(): void {
  // A `scope` around the write must not dispose the wrappers that a listener reads.
  outsideScopes(() => audiences.forEach(tell));
}

function tellAll(): void {
  try {
    // Under another heap's lock, a listener would become part of that operation, or could wait for ever.
    if (!telling.isUnderWay && !hasAnyLock() && hasNews()) tellInTurn(tellRound);
  } catch {
    // The stack is full, and the write must not seem to have failed. Each watch also looks in a later task.
  }
}

/** Calls `member` after this thread's writes to `heap`, until `ended` aborts. */
export function hearOwnWrites(heap: Heap, member: () => void, ended: AbortSignal): void {
  const audience = audiences.get(heap) ?? { writes: heap.operation.writes, members: new Set() };
  ended.addEventListener("abort", () => {
    if (audience.members.delete(member) && audience.members.size === 0) audiences.delete(heap);
    if (audiences.size === 0) afterExit.run = undefined;
  });
  audience.members.add(member);
  audiences.set(heap, audience);
  afterExit.run = tellAll;
}
