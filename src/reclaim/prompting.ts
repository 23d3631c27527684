/**
 * Prompting the engine's garbage collector, and how often a thread may. Wrappers are small, so the engine sees no reason
 * to collect them while a heap fills. Buffers that are never touched give it one, at no cost in real memory.
 */
import { currentTime } from "../clock";
import { perThread } from "../per-thread";
import type { Relief } from "../state/wrapper-table";

/** Three are more than the engines let buffers take before a full collection. V8 starts another for a fourth. */
const BALLAST_BYTES = 2 ** 30;
const BALLAST_COUNT = 3;

/** A prompt is followed by this many times its own length without one, which leaves room for the engine's sweeping. */
const REST_FACTOR = 30;
const LONGEST_REST = 60_000;
/** A write that would otherwise fail may repeat a vain prompt at once, while those have been this few and this short. */
const FREE_PROMPTS = 3;
const FREE_TIME = 30;

const thread = perThread("prompts", () => ({ nextPrompt: 0, hasPrompted: false }));

export function timeToNextPrompt(): number {
  return Math.max(0, thread.nextPrompt - currentTime());
}

/** Whether the last prompt for a heap was in vain, and too recent. With no new wrappers, each doubles the rest. */
export function isResting(relief: Relief, urgent: boolean): boolean {
  const { vainPrompts, vainTime, lastEnd, lastTime, hasNewWrappers } = relief;
  if (vainPrompts === 0 || (urgent && vainPrompts < FREE_PROMPTS && vainTime < FREE_TIME)) return false;
  const rest = REST_FACTOR * lastTime;
  const longer = hasNewWrappers ? rest : Math.min(rest * 2 ** vainPrompts, LONGEST_REST);
  return currentTime() < lastEnd + Math.max(rest, longer);
}

/** False if this task has prompted already: a wrapper that was looked at since then lives until the task ends. */
export function promptEngine(harder: boolean): boolean {
  if (thread.hasPrompted) return false;
  void Promise.resolve().then(() => (thread.hasPrompted = false));
  thread.hasPrompted = true;
  const ballast: ArrayBuffer[] = [];
  try {
    while (ballast.length < BALLAST_COUNT + Number(harder)) ballast.push(new ArrayBuffer(BALLAST_BYTES));
  } catch {
    // A refusal has run the collection too.
  }
  return true;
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
  thread.nextPrompt = Math.max(thread.nextPrompt, relief.lastEnd + REST_FACTOR * relief.lastTime);
}
