import { Tally } from "../../src/reclaim/tally";

test("a tally is exact after every reference, however many there are", () => {
  const tally = new Tally(16);
  let wrong = 0;
  for (let count = 1; count <= 200_000; count++) {
    if (tally.add(8) !== (count === 1) || tally.countOf(8) !== count) wrong++;
  }
  expect([wrong, tally.has(4), tally.has(8), tally.has(12)]).toEqual([0, false, true, false]);
});
