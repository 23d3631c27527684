const { imul } = Math;

/** Adds a word to a hash that only this thread uses. It is no part of the format. */
export function mix(hash: number, word: number): number {
  const product = imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
