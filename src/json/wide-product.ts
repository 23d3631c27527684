/** Multiplication of doubles with nothing lost, which reading and writing numbers both need. */

/** The powers of ten that are doubles. */
export const POWERS = /* @__PURE__ */ Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const SPLITTER = 2 ** 27 + 1;

/** The rounding error of `product`, which is `a * b`. Halves of 26 bits multiply exactly. */
export function productError(a: number, b: number, product: number): number {
  const splitA = a * SPLITTER;
  const splitB = b * SPLITTER;
  const highA = splitA - (splitA - a);
  const highB = splitB - (splitB - b);
  const lowA = a - highA;
  const lowB = b - highB;
  return highA * highB - product + highA * lowB + lowA * highB + lowA * lowB;
}
