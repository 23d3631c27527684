/** Generated code, where the platform allows it. */
let forbidden = false;

/**
 * Runs `body` as a function of the names in `scope`, and returns its result. Where generated code is forbidden, as by
 * a Content Security Policy, it returns undefined and the caller takes its slower path.
 *
 * Users' text may enter `body` only through `JSON.stringify`.
 */
export function generate<T>(scope: Record<string, unknown>, body: string): T | undefined {
  if (forbidden) return undefined;
  let factory: (...values: unknown[]) => T;
  try {
    factory = new Function(...Object.keys(scope), `"use strict";${body}`) as typeof factory;
  } catch (error) {
    if (error instanceof SyntaxError || error instanceof RangeError) throw error;
    forbidden = true;
    return undefined;
  }
  return factory(...Object.values(scope));
}
