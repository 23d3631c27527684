// A wrapper has the type of its value, so `using` needs a cast.
import { createObjectBuffer } from "objectheap";

const state = createObjectBuffer({ job: { id: 1 } });

export function idOfJob(): number {
  using job = state.job as typeof state.job & Disposable;
  return job.id;
}
