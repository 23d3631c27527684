import { list, seededRandom } from "./data.mjs";

export const KEY_COUNT = 10_000;

/** Strings from `JSON.parse` are flat, as those that a server has parsed are. */
const flat = (value) => JSON.parse(JSON.stringify(value));

export const keys = flat(list(KEY_COUNT, (i) => `user:${i}`));

/** Two sets of each kind of value, so that a write never stores what is there already. */
export const VALUES = {
  "short strings": flat(list(2, (turn) => list(KEY_COUNT, (i) => `value ${turn} of ${i}`))),
  "small objects": flat(
    list(2, (turn) =>
      list(KEY_COUNT, (i) => ({ id: i, name: `user ${i}`, score: i * 1.5 + turn, active: i % 2 === 0 })),
    ),
  ),
};

const same = (value) => value;
/** For peers that hold only strings. */
export const codecFor = (kind) => (kind === "short strings" ? [same, same] : [JSON.stringify, JSON.parse]);

/** Each index once, in an order that no cache can foresee. */
export const order = (() => {
  const random = seededRandom();
  return list(KEY_COUNT, (i) => [random(), i])
    .sort(([a], [b]) => a - b)
    .map(([, i]) => i);
})();

/** Nine reads and then a write, from a place of its own in the order. Returns how many reads found a value. */
export function mostlyRead(store, start, steps) {
  const values = VALUES["short strings"];
  let found = 0;
  for (let step = 0; step < steps; step++) {
    // Each round starts one place later, so that in time every key is written.
    const index = order[(start + step + Math.floor(step / KEY_COUNT)) % KEY_COUNT];
    if (step % 10 === 9) store.set(keys[index], values[Math.floor(step / (10 * KEY_COUNT)) & 1][index]);
    else if (store.get(keys[index]) !== undefined) found++;
  }
  return found;
}
