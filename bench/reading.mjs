// The ways to read much data: wrappers, scan, getIn and toPlain; and array methods.
import { setImmediate as nextTask } from "node:timers/promises";
import { getIn, scope, toPlain } from "objectheap";
import { lazy, row, time } from "./harness.mjs";
import { list, records, seededRandom } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { objectBufferPeer } from "./support/objectbuffer.mjs";
import { scanRecords } from "./support/scan-records.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { sumRecords, unshared, visit } from "./support/work.mjs";

warmUp();

const total = lazy(() => records.value().reduce((sum, { score, pos }) => sum + score + pos.x, 0));

function sumRow(way, sum, atMost) {
  return row(`sum \`score + pos.x\` over the records, ${way}`, async () => {
    const root = onlyHeap(records.value());
    const [plain, plainSum] = [records.value(), unshared(sumRecords)];
    return {
      ours: await time(() => sum(root), { expect: total() }),
      peers: [{ name: "plain objects", figure: await time(() => plainSum(plain), { expect: total() }), atMost }],
    };
  });
}

function sumByPaths(root) {
  let sum = 0;
  for (let i = 0, { length } = root; i < length; i++) sum += getIn(root, [i, "score"]) + getIn(root, [i, "pos", "x"]);
  return sum;
}

const [sumCopies, sumWrappers] = [unshared(sumRecords), unshared(sumRecords)];
await sumRow("with `scan`", scanRecords, 5);
await sumRow("with `getIn`", sumByPaths);
await sumRow("after `toPlain`", (root) => sumCopies(toPlain(root)));
await sumRow("through wrappers", (root) => scope(() => sumWrappers(root)));

const checksum = lazy(() => visit(records.value()));
const cloneTime = () =>
  time(structuredClone, { setup: records.value, check: (copy) => visit(copy) === checksum(), samples: 3 });
const visitWrappers = unshared(visit);

/** A new heap for each sample, so that every wrapper has to be made. */
const timeVisit = (run) => time(run, { setup: () => onlyHeap(records.value()), expect: checksum(), samples: 3 });

await row("visit every value of the records through wrappers, in `scope`", async () => ({
  ours: await timeVisit((root) => scope(() => visitWrappers(root))),
  peers: [{ name: "structuredClone", figure: await cloneTime(), atMost: 2 }, await objectBufferPeer("visit")],
}));

await row("visit every value of the records through wrappers, with no `scope`", async () => ({
  ours: await timeVisit(async (root) => {
    const sum = visitWrappers(root);
    // Whatever the library puts off until the end of the task is part of the cost.
    await nextTask();
    return sum;
  }),
  peers: [{ name: "structuredClone", figure: await cloneTime(), atMost: 2 }],
}));

const numbers = lazy(() => list(1_000_000, seededRandom()));

await row("`sort` 1,000,000 numbers", async () => {
  const sorted = Float64Array.from(numbers()).sort();
  const check = (array) => array.length === sorted.length && array.every((number, i) => number === sorted[i]);
  const sort = (array) => array.sort((a, b) => a - b);
  const timeSort = (setup) => time(unshared(sort), { setup, check, samples: 3 });
  return {
    ours: await timeSort(() => onlyHeap(numbers())),
    peers: [{ name: "plain array", figure: await timeSort(() => numbers().slice()), atMost: 2 }],
  };
});

await row("`indexOf` the last of 1,000,000 numbers", async () => {
  const [plain, last] = [numbers(), numbers().at(-1)];
  const root = onlyHeap(plain);
  const options = { expect: plain.length - 1 };
  return {
    ours: await time(() => root.indexOf(last), options),
    peers: [{ name: "plain array", figure: await time(() => plain.indexOf(last), options), atMost: 2 }],
  };
});
