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
import { callInFrame, countFrames } from "./call-stack";
import type { Heap } from "./heap";
import type { Holder } from "./holder";

export const IDLE = 0;
const HOLDING = 1;
export const READING = 2;
export const TRANSACTING = 3;
export const WRITING = 4;
export const UNDOING = 5;
export const MAINTAINING = 6;

/** Something that keeps raw addresses while user code runs, and must look again after a write. */
export interface Watcher {
  forget(): void;
}

/**
 * A typed array that was handed out for a value which is being undone. It cannot be revoked, so its bytes stay its own:
 * the undo leaves them where they are, and the block is then allocated again around them.
 */
export interface KeptView extends Spared {
  readonly holder: Holder;
  readonly size: number;
  /** The undo may write here, as a free block ends with its size. */
  readonly lastWord: number;
}

const NO_VIEWS: readonly KeptView[] = [];

/** A write or a transaction in progress, and all that is needed to take it back. */
export class Frame {
  heap: Heap | undefined = undefined;
  /** The state before it. */
  phase = IDLE;
  depth = 0;
  savepoints = 0;
  copying = 0;
  /** Where it began in the journal and in this thread's lists. */
  position = 0;
  serial = 0;
  chunkCount = 0;
  droppedCount = 0;
  wrapperCount = 0;
  hasThrown = false;
  error: unknown = undefined;
  /** It cannot be undone alone, so the change around it must fail too, with `error`. */
  isDoomed = false;
  /** Known once its undoing has begun. */
  views = NO_VIEWS;
}

export class OperationState {
  readonly phase: number = IDLE;
  /** Operations in progress under the lock. Nothing is freed until it is 0 again. */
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
  /** Who keeps the lock between operations, through `acquireLock`. */
  readonly agent: number = 0;
  /** How long the write in progress waits for another heap's lock before it gives up its own, or 0. */
  readonly patience: number = 0;
  readonly hasBackstop: boolean = false;
  readonly watchers: Watcher[] = [];
}

type Writable = { -readonly [Key in keyof OperationState]: OperationState[Key] };

/** The open frames of all heaps, outermost first, and the number of heaps that this thread keeps writers out of. */
const thread = perThread("operations", () => ({ frames: [] as Frame[], open: 0, holding: 0 }));
/** When the open frames were last known to be running. */
const lastSeenRunning = perThread("last seen running", () => new Float64Array(1));

/** Only where there is `node:vm` can a script be stopped and its caller go on, in the same task. */
const CAN_BE_STOPPED = typeof globalThis.process?.getBuiltinModule === "function";
/** In milliseconds. Stopping a script joins a thread and makes an error, which takes several times as long as this. */
const SHORTEST_STOP = 0.01;
const clock = performance;

/** Whether an operation is in progress that keeps writers out. */
export function isInOperation({ operation }: Heap): boolean {
  return operation.depth > 0;
}

/** Whether this thread keeps writers out, for an operation or through `acquireLock`. */
export function hasLock({ operation }: Heap): boolean {
  return operation.depth > 0 || operation.agent !== 0;
}

/** Whether this thread is in the middle of nothing in this heap, keeps no lock in it, and has no frame open anywhere. */
export function isAtRest({ operation }: Heap): boolean {
  return operation.phase === IDLE && operation.agent === 0 && thread.open === 0;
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

/** Whether work that was cut off must be finished before the heap is used. */
export function isUnfinished({ operation }: Heap): boolean {
  return operation.phase >= UNDOING;
}

/** Enters an operation with `depth + 1`, and exits one with `depth - 1`. One function does both, so both find stack. */
export function setDepth(heap: Heap, depth: number): void {
  const operation: Writable = heap.operation;
  if (operation.agent === 0) thread.holding += (depth > 0 ? 1 : 0) - (operation.depth > 0 ? 1 : 0);
  operation.depth = depth;
  if (operation.phase <= HOLDING) operation.phase = depth > 0 ? HOLDING : IDLE;
  if (depth === 0) operation.patience = 0;
}

/** The caller is in an operation. */
export function setAgent(heap: Heap, agent: number): void {
  (heap.operation as Writable).agent = agent;
}

export function setPatience(heap: Heap, patience: number): void {
  (heap.operation as Writable).patience = patience;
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

/** Tells those that keep addresses across user code to look again. */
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
 * Runs `run` in one of the three states that nest, and then `finish`. The outermost change commits. If either throws,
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
  if (phase !== WRITING && index === 0 && CAN_BE_STOPPED) lastSeenRunning[0] = clock.now();
  frame.heap = heap;
  frame.phase = operation.phase;
  frame.depth = operation.depth;
  frame.savepoints = operation.savepoints;
  frame.copying = operation.copying;
  frame.position = heap.words[JOURNAL];
  frame.serial = heap.words[NEXT_SERIAL];
  frame.chunkCount = heap.chunks.length;
  frame.droppedCount = heap.garbage.dropped.length;
  frame.wrapperCount = heap.wrappers.unpublished.length;
  thread.open = index + 1;
  operation.phase = phase;
  if (phase !== READING) operation.savepoints++;
  try {
    const result = callInFrame(run, heap, block, a, b);
    if (thread.open > index + 1) endFramesFrom(index + 1);
    if (operation.depth > frame.depth) setDepth(heap, frame.depth);
    finish(heap);
    // No call follows the commit, as one that found the stack full would report a change that was made as failed.
    if (phase !== READING && frame.savepoints === 0 && heap.dirty) commit(heap, heap.garbage.dropped);
    operation.phase = frame.phase;
    operation.savepoints = frame.savepoints;
    frame.heap = undefined;
    thread.open = index;
    return result;
  } catch (error) {
    // The error may be a full stack, so nothing is called until it is on record.
    frame.hasThrown = true;
    frame.error = error;
    endFramesFrom(index);
    throw error;
  }
}

/** Ends the frames that have thrown or were stopped. */
function endFramesFrom(first: number): void {
  for (let index = thread.open - 1; index >= first; index--) {
    const frame = thread.frames[index];
    const heap = frame.heap!;
    const operation: Writable = heap.operation;
    const spare = new Frame();
    if (!frame.hasThrown) {
      // Its operation was stopped with it, and will never exit. That may have been just after the commit.
      if (operation.depth >= frame.depth) setDepth(heap, frame.depth - 1);
      if (heap.dirty && heap.words.length > 0) heap.words[SUSPECTS] |= MAYBE_GARBAGE | OVERCOUNTED;
      frame.error = new Error("a script was stopped in the middle of a write, so the write around it is undone too.");
    }
    operation.savepoints = frame.savepoints;
    operation.copying = frame.copying;
    heap.onWrapper = undefined;
    heap.garbage.dropped.length = frame.droppedCount;
    if (operation.phase === UNDOING || (!heap.isReader && heap.words[JOURNAL] !== frame.position)) {
      frame.isDoomed = frame.copying > 0;
      frame.views = operation.failed?.views ?? NO_VIEWS;
      operation.failed = frame;
      operation.phase = UNDOING;
      heap.seen = UNSEEN;
    } else {
      operation.phase = operation.depth > 0 ? frame.phase : IDLE;
    }
    thread.frames[index] = spare;
    thread.open = index;
  }
}

/**
 * Ends the frames that are no longer running, so that a new write does not become part of one and vanish with it.
 * Looking at the stack is slow, so it is left out where no time has passed in which a script could have been stopped.
 */
export function noticeStops(): void {
  if (thread.open === 0) return;
  if (thread.frames[thread.open - 1].hasThrown) endFramesFrom(thread.open - 1);
  if (!CAN_BE_STOPPED) return;
  const now = clock.now();
  const gap = now - lastSeenRunning[0];
  if (gap >= 0 && gap < SHORTEST_STOP) lastSeenRunning[0] = now;
  else if (thread.open > 0) lookForStops();
}

export function countOpenFrames(): number {
  return thread.open;
}

/** For an operation that has ended, and had `open` frames around it: they ran all along, however long it took. */
export function noteStillRunning(open: number): void {
  if (open > 0 && open === thread.open && CAN_BE_STOPPED) lastSeenRunning[0] = clock.now();
}

function lookForStops(): void {
  const running = countFrames();
  if (running >= 0) endFramesFrom(running);
  lastSeenRunning[0] = clock.now();
}

/** Ends what is left of a heap's frames, once the operation around them has exited. */
export function endFramesOf(heap: Heap): void {
  for (let index = 0; index < thread.open; index++) if (thread.frames[index].heap === heap) endFramesFrom(index);
}

/** Ends every operation on a heap. The caller knows that none is running. */
export function endOperations(heap: Heap): void {
  endFramesFrom(0);
  setDepth(heap, 0);
  (heap.operation as Writable).copying = 0;
  for (const watcher of heap.operation.watchers.splice(0)) watcher.forget();
}

/** Forgets work that can be neither finished nor undone. */
export function giveUp(heap: Heap): void {
  endOperations(heap);
  const operation: Writable = heap.operation;
  if (operation.agent !== 0) thread.holding--;
  operation.agent = 0;
  operation.failed = undefined;
  operation.phase = IDLE;
}
