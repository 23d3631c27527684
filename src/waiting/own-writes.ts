/** Tells watches with `sync` of this thread's writes, as soon as the thread has no lock left. */
import { afterExit } from "../operations/after-exit";
import { perThread } from "../per-thread";
import type { Heap } from "../state/heap";
import { hasAnyLock } from "../state/operation";

interface Audience {
  /** The heap's count of this thread's writes when the audience was last told. */
  writes: number;
  readonly members: Set<() => void>;
}

const audiences = perThread("audiences of own writes", () => new Map<Heap, Audience>());

function tell(audience: Audience, heap: Heap): void {
  if (audience.writes === heap.operation.writes) return;
  audience.writes = heap.operation.writes;
  // The operation that has exited may still be tried again, within the limit that it had.
  const { limit } = heap;
  for (const member of audience.members) member();
  heap.limit = limit;
}

function tellAll(): void {
  // Under another heap's lock, a listener would become part of that operation, or could wait for ever.
  if (hasAnyLock()) return;
  try {
    audiences.forEach(tell);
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
