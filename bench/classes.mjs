// Instances of a registered class, against plain objects with the same fields in the same kind of heap.
import { memoryStats, registerClass, toPlain } from "objectheap";
import { row, time } from "./harness.mjs";
import { list, record } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { STEPS, fewRecords, fieldLoops, unshared } from "./support/work.mjs";

class User {}
registerClass("User", User);

const asInstances = (records) => records.map((fields) => Object.assign(new User(), fields));

function compare(name, makeRecords, measure, { unit, atMost } = {}) {
  return row(name, async () => ({
    unit,
    ours: await measure(onlyHeap(asInstances(makeRecords()))),
    peers: [{ name: "plain objects in a heap", figure: await measure(onlyHeap(makeRecords())), atMost }],
  }));
}

function timeOf(name) {
  return (root) => {
    const [loop, items] = [unshared(fieldLoops[name]), [...root]];
    return time(() => loop(items, STEPS), { expect: fieldLoops[name](fewRecords(), STEPS), per: STEPS });
  };
}

const manyRecords = () => list(20_000, record);
const isWhole = (copy) => JSON.stringify(copy) === JSON.stringify(manyRecords());

warmUp();

await compare("read a number field of an instance", fewRecords, timeOf("readNumber"), { atMost: 1.1 });
await compare("write a number field of an instance", fewRecords, timeOf("writeNumber"));
await compare("bytes used, 20,000 instances", manyRecords, (root) => memoryStats(root).used, { unit: "bytes" });
await compare("`toPlain`, 20,000 instances", manyRecords, (root) => time(() => toPlain(root), { check: isWhole }));
