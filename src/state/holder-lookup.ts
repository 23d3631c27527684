/**
 * Finds the holder or the stand-in behind one of the library's objects, and shows it to no other code.
 *
 * Any object may be someone's Proxy, which sees the key that it is asked for and can replace the value. So the key is
 * one of the language's own, its value is undefined, and the answer is left in `answers`, which the Proxy never sees.
 */
import { perThread } from "../per-thread";
import type { Heap } from "./heap";
import type { Holder } from "./holder";

/**
 * Reading this key makes one of the library's objects fill in `answers`. Only regular expressions have a use for it.
 */
export const PROBE: typeof Symbol.matchAll = Symbol.matchAll;

/** The state of an object that shows a heap's data and is no wrapper, such as a row of `scan`. */
export interface StandIn {
  /** An ordinary copy of all that the object shows. */
  toPlain(): unknown;
  /** The address of the stored object that a row shows, or 0 if that object is not in `heap`. */
  objectIn?(heap: Heap): number;
}

interface Answers {
  holder: Holder | undefined;
  standIn: StandIn | undefined;
  /** The object that `standIn` is behind. */
  face: object | undefined;
}

/** Each answer names its object, so one that a stopped script has left here is never taken for another's. */
const answers = perThread("answers", (): Answers => ({ holder: undefined, standIn: undefined, face: undefined }));

/** Keeps a holder alive for as long as its view, or a view of a part of it. */
export const viewHolders = perThread("views", () => new WeakMap<object, Holder>());

const { isView } = ArrayBuffer;

/** A wrapper's trap or getter for PROBE returns the result of this function. */
export function answerWithHolder(holder: Holder): undefined {
  answers.holder = holder;
}

/** The same for a stand-in. `face` must be the library's own object, and not the receiver. */
export function answerWithStandIn(face: object, standIn: StandIn): undefined {
  answers.face = face;
  answers.standIn = standIn;
}

function ask(value: object): void {
  // The condition is never true, but a bundler that takes reads for pure drops a read whose result is unused.
  if ((value as Record<symbol, unknown>)[PROBE] === answers) forgetAnswers();
}

/** An answer that stayed would keep its value alive. */
function forgetAnswers(): void {
  answers.holder = answers.standIn = answers.face = undefined;
}

/** The holder of a wrapper. Something that inherits from a wrapper, or forwards to one, has none. */
export function holderOf(value: unknown): Holder | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  ask(value);
  const { holder, face } = answers;
  if (holder === undefined && face === undefined) return undefined;
  forgetAnswers();
  return holder?.wrapper === value ? holder : undefined;
}

/** The holder of a wrapper or of a view of a heap's bytes. */
export function anyHolderOf(value: unknown): Holder | undefined {
  if (!isView(value)) return holderOf(value);
  const holder = viewHolders.get(value);
  return holder?.wrapper === value ? holder : undefined;
}

/** The holder of a wrapper, or of the wrapper that `value` forwards to or inherits from. */
export function holderBehind(value: object): Holder | undefined {
  forgetAnswers();
  ask(value);
  const { holder } = answers;
  forgetAnswers();
  return holder;
}

export function standInOf(value: object): StandIn | undefined {
  ask(value);
  const { face, standIn } = answers;
  forgetAnswers();
  return face === value ? standIn : undefined;
}

/** A subclass puts its private fields on `target`, because this constructor returns `target` in place of `this`. */
export class Stamp {
  constructor(target: object) {
    // The condition is never true, but a bundler that finds no effect here drops a `new` whose result is unused.
    if (target === answers) forgetAnswers();
    return target;
  }
}
