// Writes inside a transaction or a callback, which check that no script was stopped, against the same writes outside.
import { transaction } from "objectheap";
import { createStore } from "objectheap/store";
import { row, time } from "./harness.mjs";
import { list } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";

const WRITES = 1000;
const DEPTH = 3000;

function insideAndOutside(name, run, options, atMost) {
  return row(name, async () => {
    const root = onlyHeap({ count: 0, text: "", log: [] });
    return {
      ours: await time(() => transaction(root, () => run(root)), options),
      peers: [{ name: "outside a transaction", figure: await time(() => run(root), options), atMost }],
    };
  });
}

function writeNumbers(root) {
  for (let count = 1; count <= WRITES; count++) root.count = count;
  return root.count;
}

function writeTexts(root) {
  for (let count = 1; count <= WRITES; count++) root.text = count % 2 ? "odd" : "even";
  return root.text;
}

function descend(log, depth) {
  if (depth === 0) return log.splice(0).length;
  for (const end = performance.now() + 0.012; performance.now() < end;);
  log.push(depth);
  return descend(log, depth - 1);
}

await insideAndOutside("write a number in a transaction", writeNumbers, { expect: WRITES, per: WRITES });
await insideAndOutside("write a string in a transaction", writeTexts, { expect: "even", per: WRITES });
await insideAndOutside(
  "a transaction that recurses 3,000 deep, with 12 µs of work and a push at each level",
  ({ log }) => descend(log, DEPTH),
  { expect: DEPTH },
  3,
);

await row("write a number in a callback of `forEach`", async () => {
  const rows = onlyHeap(list(WRITES, () => ({ count: 0 })));
  const options = { check: () => rows.at(-1).count === rows[0].count && rows[0].count > 0, per: WRITES };
  const loop = () => {
    for (const item of rows) item.count++;
  };
  return {
    ours: await time(() => rows.forEach((item) => void item.count++), options),
    peers: [{ name: "in for...of", figure: await time(loop, options) }],
  };
});

await row("`store.modify` of a small record", async () => {
  const store = createStore().set("user", { name: "Ada", visits: 0 });
  const options = { check: ({ visits }) => visits === store.get("user").visits };
  const replace = (user) => ({ ...user, visits: user.visits + 1 });
  return {
    ours: await time(() => store.modify("user", (user) => user.visits++), options),
    peers: [{ name: "`store.update`", figure: await time(() => store.update("user", replace), options) }],
  };
});
