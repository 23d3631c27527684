/**
 * How a writer has other threads let go of dropped wrappers that keep unlinked values. Two words of the header carry it,
 * and both are only hints: a thread may die, be busy, or be of a release that knows nothing of them.
 *
 *   request:   bits 0-1 the need | 2-31 a count
 *   answers:   three counts of ten bits, which wrap: answers | promises of one | answers of threads that let go
 */
import { currentTime } from "../clock";
import { COLLECTIONS } from "../memory/collector-words";
import { NEXT_COLLECT, THREAD_TOP, USED } from "../memory/header";
import type { Heap } from "../state/heap";
import { hasAnyLock } from "../state/operation";
import { type Wait } from "../sync/drivers";
import { type Limit } from "../sync/limit";
import { SEAT_HOLDS, seatAt } from "../sync/threads";
import { largestRoom } from "./collector";
import { hasSuspects, letGoOfDropped } from "./letting-go";
import { isResting, noteVainPrompt, timeToNextPrompt } from "./prompting";

export const REQUEST = 46;
export const ANSWERS = 47;

/** A data set has been replaced: see old-versions.ts. Release 0.2 takes this for a WISH. */
export const NOTICE = 0;
/** Nobody waits. */
const WISH = 1;
/** The writer waits, rather than fill the heap or grow it further. */
const PRESSING = 2;
/** A write has failed, or the buffer is ballooning. */
const DIRE = 3;

const ANSWER = 0;
const PROMISE = 10;
const LET_GO = 20;

/** In words. A heap with room to grow asks when wrappers keep more than these, and than much of its live data. */
const MEGABYTE = 2 ** 18;
const WISH_FROM = 32 * MEGABYTE;
const PRESSING_FROM = 80 * MEGABYTE;
const DIRE_FROM = 512 * MEGABYTE;
/** While wrappers keep anything, the collector looks again after this much, or after as much as is live. */
const LOOK_AGAIN = 24 * MEGABYTE;

/** The longest that a thread makes a writer wait for its next prompt. It then prompts beyond its budget. */
const LONGEST_DELAY = { [PRESSING]: 1500, [DIRE]: 500 };
/** A thread whose budget allows no prompt for longer than this has costly ones, and keeps to it unless the need is dire. */
const COSTLY_DELAY = 6000;
/** How long a writer waits for threads that say nothing, and for those that have promised an answer. */
const PATIENCE = { [PRESSING]: 250, [DIRE]: 1000 };
export const PATIENCE_WITH_PROMISE = 3000;
/** A vain wait is followed by this many times its length without one, doubled for each in a row. */
const REST_FACTOR = { [PRESSING]: 1, [DIRE]: 10 };
const LONGEST_REST = 60_000;
/** A waiting writer looks this often for the requests of other writers. */
const LONGEST_NAP = 10;

export function lastRequest({ control }: Heap): number {
  return Atomics.load(control, REQUEST);
}

/** Called at the end of a collection, with the words that only wrappers keep. */
export function noteHeld(heap: Heap, held: number): void {
  const { words, wrappers } = heap;
  const used = words[USED];
  const live = used - held;
  const left = largestRoom(heap) - used;
  const pressingFrom = Math.min(PRESSING_FROM, wrappers.relief.versionSize || Infinity);
  const isDire = held > Math.max(DIRE_FROM, 2 * live);
  const isPressing = held > Math.min(3 * left, Math.max(pressingFrom, live));
  const isWished = held > Math.min(left, Math.max(WISH_FROM, live / 2));
  const need = held === 0 ? 0 : isDire ? DIRE : isPressing ? PRESSING : isWished ? WISH : 0;
  judge(heap, held);
  wrappers.relief.held = held;
  wrappers.relief.need = need;
  wrappers.relief.answers = Atomics.load(heap.control, ANSWERS);
  wrappers.isPressed = need !== 0;
  if (held > 0) words[NEXT_COLLECT] = Math.min(words[NEXT_COLLECT], used + Math.max(LOOK_AGAIN, live, held / 4));
  if (need !== 0) request(heap, WISH);
}

/** A busy thread always has some wrappers to let go of, so only the memory that came back shows whether asking helps. */
function judge({ control, wrappers: { relief } }: Heap, held: number): void {
  const consequences = relief.ifVain.splice(0);
  relief.hasShrunk = held < relief.held;
  if (relief.hasShrunk) {
    relief.vainWaits = relief.nextWait = 0;
    relief.mustHearAll = false;
  } else if (control[COLLECTIONS] === ((relief.collections + 1) | 0)) {
    for (const apply of consequences) apply();
  }
}

function ifVain({ control, wrappers: { relief } }: Heap, apply: () => void): void {
  if (relief.collections !== control[COLLECTIONS]) relief.ifVain.length = 0;
  relief.collections = control[COLLECTIONS];
  relief.ifVain.push(apply);
}

/** Whether more prompts have been promised than made, since the word of answers was `before`. */
export function isPromptPending({ control }: Heap, before: number): boolean {
  return countSince(before, control[ANSWERS], PROMISE) > countSince(before, control[ANSWERS], ANSWER);
}

export function request(heap: Heap, need: number): void {
  if (otherThreadsWithHolds(heap) === 0) return;
  const { control, wrappers } = heap;
  const last = lastRequest(heap);
  const next = ((last | 3) + 1) | need;
  Atomics.store(control, REQUEST, next);
  if (wrappers.relief.heard === last) wrappers.relief.heard = next;
  // A mapped file's threads poll.
  if (heap.backing.release === undefined) Atomics.notify(control, REQUEST);
}

function otherThreadsWithHolds({ words, seatAddress: seat, quiet }: Heap): number {
  let count = 0;
  for (let index = 0; !quiet && index < words[THREAD_TOP]; index++) {
    if (seatAt(index) !== seat && words[seatAt(index) + SEAT_HOLDS] !== 0) count++;
  }
  return count;
}

/**
 * Has this thread and the others let go of dropped wrappers, before a write or after one that `wasRefused` for want of
 * room. It returns whether any may have. The next collection frees what they kept.
 */
export function* relieve(heap: Heap, wasRefused: boolean, limit: Limit): Wait<boolean> {
  const { relief } = heap.wrappers;
  heap.wrappers.isPressed = false;
  if (heap.frozen || heap.words.length === 0) return false;
  // The last wrappers may have gone between the refusal and the end of its operation.
  if (relief.held === 0) return relief.hasShrunk;
  if (!wasRefused && relief.need === WISH) return letGoOfOwn(heap, false);
  const need = wasRefused || relief.need === DIRE ? DIRE : PRESSING;
  // Sleeping until its own budget allows a prompt would help nobody.
  const mayPrompt = need === DIRE || timeToNextPrompt() <= COSTLY_DELAY;
  const isDoubtful = relief.vainPrompts > 0;
  const hasLetGo = mayPrompt && letGoOfOwn(heap, true);
  return (hasLetGo && !isDoubtful) || (yield* askOthers(heap, need, wasRefused, limit)) || hasLetGo;
}

function letGoOfOwn(heap: Heap, urgent: boolean): boolean {
  const { relief } = heap.wrappers;
  const { vainPrompts, vainTime } = relief;
  if (!letGoOfDropped(heap, urgent)) return false;
  ifVain(heap, () => noteVainPrompt(relief, vainPrompts, vainTime));
  return true;
}

function countSince(before: number, now: number, field: number): number {
  return ((now >> field) - (before >> field)) & 1023;
}

function* askOthers(heap: Heap, need: typeof PRESSING | typeof DIRE, wasRefused: boolean, limit: Limit): Wait<boolean> {
  const asked = otherThreadsWithHolds(heap);
  if (asked === 0) return false;
  const { control, wrappers } = heap;
  const { relief } = wrappers;
  const before = Atomics.load(control, ANSWERS);
  const isOutOfDate = countSince(relief.answers, before, LET_GO) > 0;
  relief.answers = before;
  if (isOutOfDate && !relief.mustHearAll) return true;
  const start = currentTime();
  // Only a writer that will wait for the answer has others prompt beyond their budget.
  request(heap, start < relief.nextWait ? PRESSING : need);
  const mustSpin = !limit.isAsync && !heap.backing.sharing!.waiter.canBlock();
  // A page's main thread would have to spin, so it waits only to save a write.
  if (start < relief.nextWait || hasAnyLock() || heap.owned || (mustSpin && !wasRefused)) return false;
  limit.beginWait();
  let now = before;
  let waited = 0;
  const isCutShort = (): boolean => !relief.mustHearAll && countSince(before, now, LET_GO) > 0;
  while (!isCutShort() && countSince(before, now, ANSWER) < asked) {
    const hasPromise = countSince(before, now, PROMISE) > 0 && !mustSpin;
    const time = Math.min((hasPromise ? PATIENCE_WITH_PROMISE : PATIENCE[need]) - waited, limit.spareTime());
    if (time <= 0) break;
    // Another writer may be waiting for this one.
    if (hear(heap) && letGoForOthers(heap) && !relief.mustHearAll) return true;
    yield [ANSWERS, now, Math.min(time, LONGEST_NAP)];
    now = Atomics.load(control, ANSWERS);
    waited = currentTime() - start;
  }
  const hasLetGo = countSince(before, now, LET_GO) > 0;
  relief.answers = now;
  const rest = (): void => {
    relief.nextWait = start + waited + Math.min(waited * REST_FACTOR[need] * 2 ** ++relief.vainWaits, LONGEST_REST);
  };
  if (!hasLetGo) rest();
  else if (isCutShort() && countSince(before, now, ANSWER) < asked) ifVain(heap, () => (relief.mustHearAll = true));
  else ifVain(heap, rest);
  // A thread that had nothing to let go of may have done it just before it was asked.
  return hasLetGo || (wasRefused && now !== before);
}

function tell(heap: Heap, fields: number): void {
  Atomics.add(heap.control, ANSWERS, fields);
  heap.backing.sharing!.waiter.wake(heap.control, ANSWERS);
}

/** Takes in a new request, if there is one. True if this thread owes a prompt, which is then due at `relief.dueAt`. */
export function hear(heap: Heap): boolean {
  const { relief } = heap.wrappers;
  const last = lastRequest(heap);
  if (last === relief.heard || heap.quiet) return relief.owed !== 0;
  relief.heard = last;
  if (heap.seatAddress === 0 || heap.words[heap.seatAddress + SEAT_HOLDS] === 0) return false;
  const need = last & 3;
  const now = currentTime();
  const delay = timeToNextPrompt(need === NOTICE);
  relief.isOnlyNotice = need === NOTICE && (relief.isOnlyNotice || relief.owed === 0);
  if (need === NOTICE) {
    if (relief.owed !== 0 || isResting(relief, false) || !hasSuspects(heap, false)) return relief.owed !== 0;
    [relief.owed, relief.dueAt, relief.owesAnswer] = [WISH, now + delay, delay <= LONGEST_DELAY[PRESSING]];
    if (relief.owesAnswer) tell(heap, 1 << PROMISE);
    return true;
  }
  if (need === WISH) {
    if (relief.owed !== 0 || now < relief.nextSearch || isResting(relief, false)) return relief.owed !== 0;
    if (hasSuspects(heap, false)) [relief.owed, relief.dueAt] = [WISH, now + delay];
    relief.nextSearch = now + 100 * (currentTime() - now);
    return relief.owed !== 0;
  }
  const longest = LONGEST_DELAY[need as typeof PRESSING | typeof DIRE];
  const isOfUse = !isResting(relief, true) && hasSuspects(heap, true);
  const isSoon = isOfUse && (need === DIRE || delay <= COSTLY_DELAY);
  if (isOfUse) {
    const dueAt = now + (isSoon ? Math.min(delay, longest) : delay);
    relief.dueAt = relief.owed === 0 ? dueAt : Math.min(relief.dueAt, dueAt);
    relief.owed = Math.max(relief.owed, need);
  }
  relief.owesAnswer ||= isSoon;
  tell(heap, 1 << (isSoon ? PROMISE : ANSWER));
  return relief.owed !== 0;
}

/** Makes the prompt that this thread owes, and returns whether it let go of anything. */
export function letGoForOthers(heap: Heap): boolean {
  const { relief } = heap.wrappers;
  const { owed, owesAnswer } = relief;
  relief.owed = 0;
  relief.owesAnswer = false;
  const hasLetGo = letGoOfDropped(heap, owed > WISH, relief.isOnlyNotice);
  if (!heap.quiet && (hasLetGo || owesAnswer)) tell(heap, (1 << ANSWER) | (hasLetGo ? 1 << LET_GO : 0));
  return hasLetGo;
}
