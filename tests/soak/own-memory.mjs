// The memory that the calling thread keeps for itself.
import { collectGarbage } from "../support/garbage.cjs";

/** In bytes: the engine's heap and the buffers outside it, once the garbage is gone. */
export async function ownMemory() {
  // What finalizers let go of takes a second collection.
  await collectGarbage();
  await collectGarbage();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}
