/**
 * A RegExp.
 *
 *   header   count   source slot   flags slot
 */
import type { Heap } from "../state/heap";
import { stringAt } from "./strings";

export const SOURCE = 2;
export const REGEXP_SLOTS = 2;
export const REGEXP_WORDS = SOURCE + 2 * REGEXP_SLOTS;

export function readRegExp(heap: Heap, block: number): RegExp {
  return new RegExp(stringAt(heap, block + SOURCE), stringAt(heap, block + SOURCE + 2));
}
