/**
 * Prompting the engine's garbage collector, and how often a thread may. Wrappers are small, so the engine sees no reason
 * to collect them while a heap fills. Node can be asked outright. Elsewhere, ballast gives the engine a reason: buffers
 * that are never touched, and so cost no real memory.
 */
import { type Cancel, currentTime, inBackground } from "../clock";
import { perThread } from "../per-thread";
import type { Relief } from "../state/wrapper-table";
import { fitsAddressSpace } from "../sync/address-space";
import { runtime, serverProcess } from "../sync/platform";

/** Three are more than the engines let buffers take before a full collection. V8 starts another for a fourth. */
const BALLAST_BYTES = 2 ** 30;
const BALLAST_COUNT = 3;

/** A prompt is followed by this many times its own length without one, which leaves room for the engine's sweeping. */
const REST_FACTOR = 30;
const SHORT_REST_FACTOR = 8;
const LONGEST_REST = 60_000;
/** A write that would otherwise fail may repeat a vain prompt at once, while those have been this few and this short. */
const FREE_PROMPTS = 3;
const FREE_TIME = 30;

const MOST_UNUSED_BYTES = 48 << 20;

const thread = perThread("engine prompts", () => ({
  nextPrompt: 0,
  nextIfMuch: 0,
  hasPrompted: false,
  collector: undefined as (() => void) | undefined,
  /** The buffers that were let go of since they were last collected. */
  unusedBytes: 0,
  lastUnusedHeap: undefined as string | undefined,
  cancelTimer: undefined as Cancel | undefined,
}));

/** The rest is shorter before a prompt that `freesMuch`: a whole version of a data set, or whole buffers. */
export function timeToNextPrompt(freesMuch = false): number {
  return Math.max(0, (freesMuch ? thread.nextIfMuch : thread.nextPrompt) - currentTime());
}

/** Whether the last prompt for a heap was in vain, and too recent. With no new wrappers, each doubles the rest. */
export function isResting(relief: Relief, urgent: boolean): boolean {
  const { vainPrompts, vainTime, lastEnd, lastTime, hasNewWrappers } = relief;
  if (vainPrompts === 0 || (urgent && vainPrompts < FREE_PROMPTS && vainTime < FREE_TIME)) return false;
  const rest = REST_FACTOR * lastTime;
  const longer = hasNewWrappers ? rest : Math.min(rest * 2 ** vainPrompts, LONGEST_REST);
  return currentTime() < lastEnd + Math.max(rest, longer);
}

/** Node gives its `gc` function to a context that is made while the flag is set. Electron's pages cannot make contexts. */
function findCollector(): (() => void) | undefined {
  const process = serverProcess()!;
  if (runtime() !== "node" || process.versions.electron) return undefined;
  try {
    const look = (): (() => void) | undefined => process.getBuiltinModule("node:vm").runInNewContext("globalThis.gc");
    const { setFlagsFromString } = process.getBuiltinModule("node:v8");
    const exposed = look();
    if (exposed !== undefined) return exposed;
    try {
      setFlagsFromString("--expose-gc");
      return look();
    } finally {
      setFlagsFromString("--no-expose-gc");
    }
  } catch {
    return undefined;
  }
}

/** Runs a full collection, or comes as near to that as the engine allows. */
export function collectNow(harder = false): void {
  thread.collector ??= findCollector();
  if (thread.collector !== undefined) return thread.collector.call(undefined);
  const ballast: ArrayBuffer[] = [];
  try {
    while (ballast.length < BALLAST_COUNT + Number(harder) && fitsAddressSpace(BALLAST_BYTES)) {
      ballast.push(new ArrayBuffer(BALLAST_BYTES));
    }
  } catch {
    // A refusal has run the collection too.
  }
}

/** False if this task has prompted already: a wrapper that was looked at since then lives until the task ends. */
export function promptEngine(harder: boolean): boolean {
  if (thread.hasPrompted) return false;
  void Promise.resolve().then(() => (thread.hasPrompted = false));
  thread.hasPrompted = true;
  collectNow(harder);
  return true;
}

function collectUnusedBuffers(): void {
  const start = currentTime();
  thread.unusedBytes = 0;
  collectNow();
  restAfter(start, currentTime());
}

/**
 * For a buffer that the library has let go of. The engine does not count the memory of a buffer that can grow, so any
 * number of them would pile up. A heap that is loaded and closed again and again counts once.
 */
export function noteUnusedBuffer(bytes: number, heapId?: string): void {
  if (heapId !== undefined && heapId === thread.lastUnusedHeap) return;
  thread.lastUnusedHeap = heapId;
  // The caller still has this buffer, so only the earlier ones can go now. A loop that never yields has no other chance.
  if (thread.unusedBytes >= MOST_UNUSED_BYTES && timeToNextPrompt(true) === 0) collectUnusedBuffers();
  thread.unusedBytes += bytes;
  if (thread.unusedBytes < MOST_UNUSED_BYTES) return;
  thread.cancelTimer?.();
  thread.cancelTimer = inBackground(timeToNextPrompt(true), () => {
    if (thread.unusedBytes >= MOST_UNUSED_BYTES) collectUnusedBuffers();
  });
}

function restAfter(start: number, end: number): void {
  thread.nextPrompt = Math.max(thread.nextPrompt, end + REST_FACTOR * (end - start));
  thread.nextIfMuch = end + SHORT_REST_FACTOR * (end - start);
}

/** Adds the last prompt to the `count` vain ones before it, which took `time`. */
export function noteVainPrompt(relief: Relief, count: number, time: number): void {
  relief.vainPrompts = count + 1;
  relief.vainTime = time + relief.lastTime;
}

export function notePrompt(relief: Relief, start: number, hasLetGo: boolean): void {
  relief.lastEnd = currentTime();
  relief.lastTime = relief.lastEnd - start;
  if (hasLetGo) relief.vainPrompts = relief.vainTime = 0;
  else noteVainPrompt(relief, relief.vainPrompts, relief.vainTime);
  relief.hasNewWrappers = false;
  restAfter(start, relief.lastEnd);
}
