/** The value that Node, Bun and Deno print for a part. It has the size of the container, but only the entries that will be shown. */
import { runtime } from "../../sync/platform";
import { ordinaryHoles } from "../../values/sparse-arrays";
import { ABSENT } from "../../values/slots";

/** The most entries that a printer shows, from the arguments of a custom inspection. With 0, it shows only the class. */
export function mostShown(depth: unknown, options: unknown): number {
  const most = (options as { maxArrayLength?: unknown } | undefined)?.maxArrayLength;
  if (typeof most !== "number") return Infinity;
  return typeof depth === "number" && depth < 0 ? 0 : Math.max(1, most);
}

/** The first element that is not shown still decides how Node aligns the columns. */
export function abridgedArray(length: number, most: number, elementAt: (index: number) => unknown): unknown[] {
  const array = ordinaryHoles(length);
  for (let index = 0, count = 0; index < length && count <= most; index++) {
    const value = elementAt(index);
    if (value === ABSENT) continue;
    array[index] = value;
    count++;
  }
  return array;
}

/**
 * A printer takes the size from an internal slot, so the entries that are not shown must be there, as mere numbers.
 * Deno may show them whatever its options say.
 */
export function abridgedCollection(whole: Map<unknown, unknown> | Set<unknown>, most: number): object | undefined {
  if (whole.size <= most || (most > 0 && runtime() !== "node")) return undefined;
  const result = whole instanceof Map ? new Map() : new Set();
  const add = (key: unknown, value: unknown): unknown =>
    result instanceof Map ? result.set(key, value) : result.add(key);
  for (const [key, value] of whole.entries()) {
    if (result.size >= most) break;
    add(key, value);
  }
  const size = most === 0 ? 1 : whole.size;
  for (let filler = 0; result.size < size; filler++) if (!result.has(filler)) add(filler, 0);
  return result;
}
