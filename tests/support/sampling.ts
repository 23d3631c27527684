// Jest's tests try a sample of a long list of cases, and the soak "every-case" all of them.
const FACTOR = Number(process.env.SAMPLE_FACTOR ?? 1);

/** From 0 up to 1. Jest prints its seed, and `--seed` gives the same samples again. */
const OFFSET = (jest.getSeed() >>> 0) / 2 ** 32;

/** `count` of `cases`, evenly spread, in their order, and others in each run. Three or more include the first and the last. */
export function sampleOf<T>(cases: T[], count: number): T[] {
  count *= FACTOR;
  if (cases.length <= count) return cases;
  const spread = (list: T[], length: number) =>
    Array.from({ length }, (_, index) => list[Math.floor(((index + OFFSET) * list.length) / length)]);
  return count < 3 ? spread(cases, count) : [cases[0], ...spread(cases.slice(1, -1), count - 2), cases.at(-1)!];
}
