// `npm test` tries a sample of a long list of cases, and `npm run soak` all of them.
const IS_SOAK = process.env.SOAK !== undefined;

/** At most `most` of `cases`, evenly spread from the first to the last. */
export function sampleOf<T>(cases: T[], most: number): T[] {
  if (IS_SOAK || cases.length <= most) return cases;
  return Array.from({ length: most }, (_, index) => cases[Math.round((index * (cases.length - 1)) / (most - 1 || 1))]);
}
