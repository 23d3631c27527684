/** Compacts a heap for its file, and lets other tasks run meanwhile. */
import { setImmediate as nextTask } from "node:timers/promises";
import type { Heap } from "../../seam/heaps";
import { compacted } from "../../seam/private-copies";
import { headerOf, trim } from "../files/heap-format";

/** The buffer of a heap like `source`, with no gaps and no spare room. `source` is spoilt. */
export async function compact(source: Heap): Promise<ArrayBufferLike> {
  const steps = compacted(source);
  let step = steps.next();
  for (; !step.done; step = steps.next()) await nextTask();
  trim(headerOf(step.value));
  return step.value;
}
