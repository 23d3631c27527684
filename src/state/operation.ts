/** What a thread is in the middle of, in one heap. */
import type { Heap } from "./heap";
import type { Holder } from "./holder";

/** Something that keeps raw addresses while user code runs, and must look again after a write. */
export interface Watcher {
  forget(): void;
}

export interface SavedView {
  readonly holder: Holder;
  readonly type: number;
  readonly bytes: Uint8Array;
}

/** A change that has thrown and is still to be undone: where it began in the journal and in this thread's lists. */
export interface Rollback {
  readonly position: number;
  readonly serial: number;
  readonly chunkCount: number;
  readonly droppedCount: number;
  readonly wrapperCount: number;
  views: SavedView[] | undefined;
  /** It can no longer be undone alone, so the change around it must fail too, with `error`. */
  isDoomed: boolean;
  error: unknown;
}

export class OperationState {
  /** Operations in progress under the lock. Nothing is freed until it is 0 again. */
  depth = 0;
  /** Those of them that can be undone. */
  savepoints = 0;
  /** A rollback that a full stack or a full heap has held up. Nothing else is done before it. */
  owed: Rollback | undefined = undefined;
  /** Set while blocks are freed. If that is cut off, the heap is repaired as if this thread had died. */
  wasCutOff = false;
  backstopIsQueued = false;
  /** How long the write in progress waits for another heap's lock before it gives up its own, or 0. */
  patience = 0;
  /** Copies in progress, whose blocks are not whole yet. */
  copying = 0;
  /** Counts changes, to tell whether user code made one. */
  writes = 0;
  /** Who keeps the lock between operations, through `acquireLock`. */
  agent = 0;
  readonly watchers: Watcher[] = [];
}

/** Whether an operation is in progress that keeps writers out. */
export function isInOperation({ operation }: Heap): boolean {
  return operation.depth > 0;
}

/** Whether this thread keeps writers out, for an operation or through `acquireLock`. */
export function holdsLock({ operation }: Heap): boolean {
  return operation.depth > 0 || operation.agent !== 0;
}

/** Whether the caller's operation is the only one, and has the heap to itself, so that it may free memory. */
export function mayFree({ operation, frozen }: Heap): boolean {
  return operation.depth === 1 && operation.savepoints === 0 && !frozen;
}

/** Whether a change is open that may yet be undone. */
export function isChanging({ operation }: Heap): boolean {
  return operation.savepoints > 0;
}

export function beginCopy({ operation }: Heap): void {
  operation.copying++;
}

export function endCopy({ operation }: Heap): void {
  operation.copying--;
}

/** Until `endSettling`, the journal and the list of dropped blocks are in use with no savepoint. */
export function beginSettling({ operation }: Heap): void {
  operation.wasCutOff = true;
}

export function endSettling({ operation }: Heap): void {
  operation.wasCutOff = false;
}
