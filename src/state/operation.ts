/**
 * What a thread is in the middle of, in each heap. Only this file changes that state: others ask.
 *
 *             enter              runInFrame                    it throws,
 *     IDLE ─────────▶ HOLDING ───────────────▶ WRITING ──────  or is stopped ──▶ UNDOING
 *       ▲    exit      │ ▲  ▲     it returns   TRANSACTING                          │
 *       └──────────────┘ │  ├───────────────── READING                              │
 *          beginMaintaining │  └───────────────────────── endUndoing ──────────────────┘
 *                        ▼ endMaintaining
 *                     MAINTAINING
 *
 *   HOLDING       keeps writers out, and has changed nothing that is not committed
 *   WRITING       one of the library's writes is open; user code runs only in getters and the like
 *   ASIDE         such a write is open but has no lock yet; user code's first use of the heap takes it: see `endAside`
 *   TRANSACTING   a user's transaction is open
 *   READING       a read-only transaction is open, so writes are refused
 *   UNDOING       a change has failed, and the journal still has it
 *   MAINTAINING      holds are being recorded and blocks freed, which commits step by step
 *
 * Frames nest, and each returns to the state that it began in. No user code runs in UNDOING or MAINTAINING, so an operation
 * that begins in one of them knows that a full stack or a stop has cut that work off, and finishes it first.
 */
import { JOURNAL, MAYBE_GARBAGE, NEXT_SERIAL, OVERCOUNTED, SUSPECTS } from "../memory/header";
import { commit, newEpoch, type Spared } from "../memory/journal";
import { perThread } from "../per-thread";
import { UNSEEN } from "../sync/attachment";
import type { Heap } from "./heap";
import type { Holder } from "./holder";
import { callAtLevel, findRunning, isAnyFrameRunning, noteNoFrameIsOpen } from "./stops";

export const IDLE = 0;
export const HOLDING = 1;
export const READING = 2;
export const TRANSACTING = 3;
export const WRITING = 4;
export const ASIDE = 5;
export const UNDOING = 6;
export const MAINTAINING = 7;

/** Keeps raw addresses while user code runs, and must look them up again after a write. */
export interface Watcher {
  forget(): void;
}

/**
 * A typed array that was handed out for a value which is being undone. A typed array cannot be revoked, so the undo
 * leaves its bytes where they are, and the block is then allocated again around them.
 */
export interface KeptView extends Spared {
  readonly holder: Holder;
  readonly size: number;
  /** The undo may write here, as a free block ends with its size. */
  readonly lastWord: number;
}

const NO_VIEWS: readonly KeptView[] = [];

/** Something that a thread remembers of a change, and must correct if that change is undone. */
export interface UndoListener {
  undone(): void;
}

/** A write, a transaction or a call of `callUnderLock` in progress, and all that is needed to take it back. */
export class Frame {
  heap: Heap | undefined = undefined;
  /** True for `callUnderLock`, which has nothing to undo, and fills in only `heap`, `depth` and `watcherCount`. */
  isOnlyCall = false;
  /** The work spent on checking that the frame is running: see `findRunning`. */
  cost = 0;
  /** The operation's state before the frame. */
  phase = IDLE;
  depth = 0;
  savepoints = 0;
  copying = 0;
  /** The lengths of the journal and of this thread's lists when the frame began. */
  position = 0;
  serial = 0;
  chunkCount = 0;
  droppedCount = 0;
  wrapperCount = 0;
  listenerCount = 0;
  watcherCount = 0;
  hasThrown = false;
  error: unknown = undefined;
  /** The frame cannot be undone alone, so the change around it must fail too, with `error`. */
  isDoomed = false;
  /** Filled in by `rollBack`. */
  views = NO_VIEWS;
}

export class OperationState {
  readonly phase: number = IDLE;
  /** The operations in progress under the lock. Nothing is freed until all have exited. */
  readonly depth: number = 0;
  /** The open frames that can be undone. */
  readonly savepoints: number = 0;
  /** Copies in progress, whose blocks are not whole yet. */
  readonly copying: number = 0;
  /** The frame that UNDOING is about. */
  readonly failed: Frame | undefined = undefined;
  /** Counts changes, to tell whether user code made one. */
  readonly writes: number = 0;
  readonly writesAtCleanUp: number = 0;
  /** The id under which `acquireLock` keeps the lock between operations, or 0. */
  readonly agent: number = 0;
  readonly hasBackstop: boolean = false;
  readonly watchers: Watcher[] = [];
  /** Emptied by each commit. */
  readonly undoListeners: UndoListener[] = [];
}

type Writable = { -readonly [Key in keyof OperationState]: OperationState[Key] };

/** The open frames of all heaps, outermost first, and the number of heaps that this thread keeps writers out of. */
const thread = perThread("operations", () => ({ frames: [] as Frame[], open: 0, holding: 0, hasStopped: false }));

/** Whether an operation is in progress. It keeps writers out, or will before user code can tell: see ASIDE. */
export function isInOperation({ operation }: Heap): boolean {
  return operation.depth > 0;
}

/** Whether this thread keeps writers out, for an operation or through `acquireLock`. */
export function hasLock({ operation }: Heap): boolean {
  return operation.depth > 0 || operation.agent !== 0;
}

/** Whether this thread is in the middle of nothing in this heap, and keeps no lock in it. */
export function isAtRest({ operation }: Heap): boolean {
  return operation.phase === IDLE && operation.agent === 0;
}

/** Whether `hasLock` is true of any heap. */
export function hasAnyLock(): boolean {
  return thread.holding > 0;
}

/** Whether the caller's operation is the only one, and has the heap to itself, so that it may free memory. */
export function mayFree({ operation, frozen, isReader }: Heap): boolean {
  return operation.depth === 1 && operation.savepoints === 0 && operation.phase !== READING && !frozen && !isReader;
}

/** Whether a change is open that may yet be undone. */
export function isChanging({ operation }: Heap): boolean {
  return operation.savepoints > 0;
}

export function isReadOnlyNow({ operation, isReader }: Heap): boolean {
  return operation.phase === READING || isReader;
}

export function isAside({ operation }: Heap): boolean {
  return operation.phase === ASIDE;
}

/** Whether work that was cut off must be finished before the heap is used. */
export function isUnfinished({ operation }: Heap): boolean {
  return operation.phase >= UNDOING;
}

/**
 * Enters an operation with `depth + 1`, and exits one with `depth - 1`. Both use this one function, so that a stack
 * with room for the entry has room for the exit.
 */
export function setDepth(heap: Heap, depth: number): void {
  const operation: Writable = heap.operation;
  if (operation.agent === 0) thread.holding += (depth > 0 ? 1 : 0) - (operation.depth > 0 ? 1 : 0);
  operation.depth = depth;
  if (operation.phase <= HOLDING) operation.phase = depth > 0 ? HOLDING : IDLE;
}

/** Records who keeps the lock between operations. The caller is in an operation. */
export function setAgent(heap: Heap, agent: number): void {
  (heap.operation as Writable).agent = agent;
}

export function setHasBackstop(heap: Heap, hasBackstop: boolean): void {
  (heap.operation as Writable).hasBackstop = hasBackstop;
}

export function beginCopy(heap: Heap): void {
  (heap.operation as Writable).copying++;
}

export function endCopy(heap: Heap): void {
  (heap.operation as Writable).copying--;
}

/** Until `endMaintaining`, the journal and the list of dropped blocks are in use with no savepoint. */
export function beginMaintaining(heap: Heap): void {
  const operation: Writable = heap.operation;
  if (operation.savepoints > 0) throw new Error("objectheap tried to free memory in the middle of a change.");
  operation.phase = MAINTAINING;
}

export function endMaintaining(heap: Heap): void {
  const operation: Writable = heap.operation;
  operation.phase = operation.depth > 0 ? HOLDING : IDLE;
}

export function endUndoing(heap: Heap): void {
  const operation: Writable = heap.operation;
  operation.phase = operation.depth > 0 ? operation.failed!.phase : IDLE;
  operation.failed = undefined;
}

/** Makes a write that was ASIDE an ordinary one, whose undo goes back to now. The caller has taken the lock for it. */
export function endAside(heap: Heap): void {
  let index = thread.open - 1;
  while (thread.frames[index].heap !== heap) index--;
  thread.frames[index].position = heap.words[JOURNAL];
  thread.frames[index].serial = heap.words[NEXT_SERIAL];
  (heap.operation as Writable).phase = WRITING;
}

/** Keeps the writes in progress from starting again, after user code has done something that it may not repeat. */
export function dropPlans(): void {
  for (let index = 0; index < thread.open; index++) thread.frames[index].heap!.plan = undefined;
}

/** Counts a write, and tells the watchers to look their addresses up again. */
export function noteWrite(heap: Heap): void {
  const operation: Writable = heap.operation;
  operation.writes = (operation.writes + 1) & 0xfffffff;
  const { watchers } = operation;
  for (let index = 0; index < watchers.length; index++) watchers[index].forget();
}

/** As `noteWrite`, for a write that moved nothing. */
export function countWrite(heap: Heap): void {
  const operation: Writable = heap.operation;
  operation.writes = (operation.writes + 1) & 0xfffffff;
}

/** Whether this thread has written since it last asked. */
export function takeHasWritten(heap: Heap): boolean {
  const operation: Writable = heap.operation;
  const hasWritten = operation.writes !== operation.writesAtCleanUp;
  operation.writesAtCleanUp = operation.writes;
  return hasWritten;
}

/**
 * Runs `run` in one of the states that nest, and then `finish`. The outermost change commits. If either throws,
 * the heap is left UNDOING, unless there is nothing to undo.
 */
export function runInFrame<A, B, T>(
  heap: Heap,
  phase: number,
  finish: (heap: Heap) => void,
  run: (heap: Heap, block: number, a: A, b: B) => T,
  block: number,
  a: A,
  b: B,
): T {
  const operation: Writable = heap.operation;
  const index = thread.open;
  const frame = (thread.frames[index] ??= new Frame());
  if (operation.savepoints > 0) newEpoch(heap);
  if (phase !== WRITING && index === 0) noteNoFrameIsOpen();
  frame.heap = heap;
  frame.isOnlyCall = false;
  frame.cost = 0;
  frame.phase = operation.phase;
  frame.depth = operation.depth;
  frame.savepoints = operation.savepoints;
  frame.copying = operation.copying;
  frame.position = heap.words[JOURNAL];
  frame.serial = heap.words[NEXT_SERIAL];
  frame.chunkCount = heap.chunks.length;
  frame.droppedCount = heap.garbage.dropped.length;
  frame.wrapperCount = heap.wrappers.unpublished.length;
  frame.listenerCount = operation.undoListeners.length;
  thread.open = index + 1;
  operation.phase = phase;
  if (phase !== READING) operation.savepoints++;
  try {
    const result = callAtLevel(index + 1, run, heap, block, a, b);
    if (thread.open > index + 1) endFramesFrom(index + 1);
    if (operation.depth > frame.depth) setDepth(heap, frame.depth);
    finish(heap);
    // No call follows the commit: a stack overflow in one would report a committed change as failed.
    if (phase !== READING && frame.savepoints === 0 && heap.dirty) commit(heap, heap.garbage.dropped);
    operation.phase = frame.phase;
    operation.savepoints = frame.savepoints;
    frame.heap = undefined;
    thread.open = index;
    return result;
  } catch (error) {
    // The error may be a stack overflow, so the frame records it before any call.
    frame.hasThrown = true;
    frame.error = error;
    endFramesFrom(index);
    throw error;
  }
}

/**
 * Runs `run`, which may call user code or take another lock, in a frame that has nothing to undo. If the script is
 * stopped, `noticeStops` exits the caller's operation on `heap`.
 */
export function callUnderLock<O, K, A, B, T>(
  heap: Heap,
  run: (owner: O, block: K, a: A, b: B) => T,
  owner: O,
  block: K,
  a: A,
  b: B,
): T {
  const { operation } = heap;
  const index = thread.open;
  const frame = (thread.frames[index] ??= new Frame());
  frame.heap = heap;
  frame.isOnlyCall = true;
  frame.cost = 0;
  frame.depth = operation.depth;
  frame.watcherCount = operation.watchers.length;
  thread.open = index + 1;
  try {
    const result = callAtLevel(index + 1, run, owner, block, a, b);
    if (thread.open > index + 1) endFramesFrom(index + 1);
    frame.heap = undefined;
    thread.open = index;
    return result;
  } catch (error) {
    frame.hasThrown = true;
    endFramesFrom(index);
    throw error;
  }
}

/** Ends the frames that have thrown or were stopped. */
function endFramesFrom(first: number): void {
  for (let index = thread.open - 1; index >= first; index--) {
    const frame = thread.frames[index];
    const heap = frame.heap!;
    const spare = new Frame();
    thread.hasStopped ||= !frame.hasThrown;
    // The operation of a stopped frame was stopped too, and will never exit.
    if (!frame.hasThrown && frame.depth > 0 && heap.operation.depth >= frame.depth) setDepth(heap, frame.depth - 1);
    if (frame.isOnlyCall) endWatchers(heap, frame.watcherCount);
    else failFrame(heap, frame);
    thread.frames[index] = spare;
    thread.open = index;
  }
}

function endWatchers({ operation }: Heap, first: number): void {
  for (const watcher of operation.watchers.splice(first)) watcher.forget();
}

/** Leaves the heap UNDOING if the frame has changed it, and otherwise in the state that the frame began in. */
function failFrame(heap: Heap, frame: Frame): void {
  const operation: Writable = heap.operation;
  // A stop may have come just after the commit, before the dropped blocks were freed.
  if (!frame.hasThrown && heap.dirty && heap.words.length > 0) heap.words[SUSPECTS] |= MAYBE_GARBAGE | OVERCOUNTED;
  operation.savepoints = frame.savepoints;
  operation.copying = frame.copying;
  heap.onWrapper = heap.plan = undefined;
  heap.garbage.dropped.length = frame.droppedCount;
  const ownsJournal = !heap.isReader && operation.phase !== ASIDE;
  if (operation.phase === UNDOING || (ownsJournal && heap.words[JOURNAL] !== frame.position)) {
    frame.isDoomed = frame.copying > 0;
    frame.views = operation.failed?.views ?? NO_VIEWS;
    operation.failed = frame;
    operation.phase = UNDOING;
    heap.seen = UNSEEN;
  } else {
    operation.phase = operation.depth > 0 ? frame.phase : IDLE;
  }
}

/**
 * Ends the frames that are no longer running, so that a new write does not become part of one and vanish with it. It
 * must be called before a frame is opened. The caller may vouch for the first `known` frames.
 */
export function noticeStops(known = 0): void {
  for (let { open } = thread; open > known; open = thread.open) {
    const innermost = thread.frames[open - 1];
    const running = innermost.hasThrown ? open - 1 : findRunning(open, innermost);
    if (running >= open) return;
    endFramesFrom(running);
  }
}

/**
 * Whether a heap's operation is running. Code that can begin another operation always runs in a frame, so an operation
 * with no frame was stopped in the library's own code. The caller has called `noticeStops`.
 */
export function hasFrame(heap: Heap): boolean {
  for (let index = thread.open - 1; index >= 0; index--) {
    if (thread.frames[index].heap === heap) return true;
  }
  return false;
}

/** A quick test for each entry. If it is false, no stopped script has left a lock since `forgetStops`. */
export function mayHaveStopped(heap: Heap): boolean {
  if (thread.hasStopped) return true;
  return heap.operation.depth > 0 && thread.frames[thread.open - 1]?.heap !== heap && !hasFrame(heap);
}

/** Whether no frame is open in any heap, this heap is IDLE with its backstop queued, and no script was stopped. */
export function isUntroubled({ operation }: Heap): boolean {
  return thread.open === 0 && !thread.hasStopped && operation.phase === IDLE && operation.hasBackstop;
}

export function forgetStops(): void {
  thread.hasStopped = false;
}

/** Ends every frame, unless one is running. A microtask finds that if a callback has run the event loop by hand. */
export function endFramesOfTask(): boolean {
  if (isAnyFrameRunning()) return false;
  endFramesFrom(0);
  return true;
}

/** Ends any frames that a heap still has, once the operation around them has exited. */
export function endFramesOf(heap: Heap): void {
  for (let index = 0; index < thread.open; index++) {
    const frame = thread.frames[index];
    if (frame.heap === heap && frame.depth > 0) endFramesFrom(index);
  }
}

/** Ends every operation on a heap. The caller knows that none is running, and has ended their frames. */
export function endOperations(heap: Heap): void {
  setDepth(heap, 0);
  (heap.operation as Writable).copying = 0;
  heap.plan = undefined;
  endWatchers(heap, 0);
}

/** Forgets work that can be neither finished nor undone. */
export function giveUp(heap: Heap): void {
  endFramesFrom(0);
  endOperations(heap);
  const operation: Writable = heap.operation;
  if (operation.agent !== 0) thread.holding--;
  operation.agent = 0;
  operation.failed = undefined;
  operation.phase = IDLE;
}
