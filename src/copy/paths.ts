/** The way from a value to a part of it, for error messages. */

/** A property name, an index, the key of a Map, or the description of some other way down. */
export type Step = string | number | { readonly mapKey: unknown } | { readonly text: string };

export interface Trail {
  readonly before: Trail | undefined;
  readonly steps: Step[];
}

export const IN_SET: Step = { text: ".<member>" };
export const IN_ENCODED: Step = { text: ".<encoded>" };
export const IN_KEYS: Step = { text: ".<key>" };

const LONGEST_PATH = 40;

function spell(step: Step): string {
  if (typeof step === "number") return `[${step}]`;
  if (typeof step === "string") return /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`;
  if ("text" in step) return step.text;
  const { mapKey } = step;
  const isObject = typeof mapKey === "object" && mapKey !== null;
  return `.get(${isObject ? "<object>" : typeof mapKey === "string" ? JSON.stringify(mapKey) : String(mapKey)})`;
}

export function pathOf(end: Trail): string {
  const parts: Step[][] = [];
  for (let trail: Trail | undefined = end; trail; trail = trail.before) parts.push(trail.steps);
  const steps = parts.reverse().flat();
  const skipped = steps.length - LONGEST_PATH;
  if (skipped > 1) steps.splice(LONGEST_PATH / 2, skipped, { text: `.<${skipped} more>` });
  return steps.map(spell).join("").replace(/^\./, "");
}
