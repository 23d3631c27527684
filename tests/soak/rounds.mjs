// Chooses the sizes of a soak's rounds, so that together they fill a length of time.

/** A round is at most this many times as large as the last, since its time may grow faster than its size. */
const MOST_GROWTH = 10;

/**
 * Calls `run(size)` with growing sizes for as long as a further round is expected to end within `seconds`. The first
 * round is the least one, and always runs. Gives the sizes that were run.
 */
export async function fillTime({ least, full }, seconds, run, now = () => performance.now() / 1000) {
  const end = now() + seconds;
  const sizes = [];
  // No round is quicker than the least one, so each estimate starts from that time.
  let leastTime;
  for (let size = least; size >= least;) {
    const startedAt = now();
    await run(size);
    sizes.push(size);
    const time = now() - startedAt;
    leastTime ??= time;
    const affordable = size * Math.min(MOST_GROWTH, (end - now() - leastTime) / time);
    size = affordable >= full ? full : affordable - (affordable % least);
  }
  return sizes;
}
