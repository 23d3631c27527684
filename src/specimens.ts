/**
 * When a full collection finds no instance of a class, V8 forgets its layout and discards all code that was compiled
 * for it. A class whose instances last only one operation therefore keeps one for good, as its `specimen`.
 */

/** An argument for a specimen, which is never used. */
export const UNUSED = undefined as never;
