/** Warnings, for mistakes that cannot throw because released programs make them. */
import { perThread } from "./per-thread";

/** A program that makes up a new cause at each call must not fill memory, or the log. */
export const MOST_CAUSES = 1000;

/** Warns the first time that this thread meets `cause`. */
export function warnOnce(cause: string, message: string): void {
  const warned = perThread("warnings", () => new Set<string>());
  if (warned.has(cause) || warned.size >= MOST_CAUSES) return;
  warned.add(cause);
  if (typeof globalThis.process?.emitWarning === "function") process.emitWarning(message, "ObjectHeapWarning");
  else console.warn(`ObjectHeapWarning: ${message}`);
}
