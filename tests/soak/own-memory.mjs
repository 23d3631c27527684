// The memory that the calling thread keeps for itself.
import { collectGarbage } from "../support/garbage.cjs";

/** A prompt of the engine's collector leaves untouched buffers of this size, which count until the next collection. */
const BALLAST_BYTES = 2 ** 30;
const MOST_TRIES = 5;

/** In bytes: the engine's heap and the buffers outside it, once the garbage is gone. */
export async function ownMemory() {
  // What finalizers let go of takes a second collection.
  await collectGarbage();
  for (let tries = 1; ; tries++) {
    await collectGarbage();
    const { heapUsed, external } = process.memoryUsage();
    if (external < BALLAST_BYTES || tries === MOST_TRIES) return heapUsed + external;
  }
}
