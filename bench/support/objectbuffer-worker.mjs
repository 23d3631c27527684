import assert from "node:assert/strict";
import { parentPort, workerData } from "node:worker_threads";
import objectBuffer from "@bnaya/objectbuffer";
import { time } from "../harness.mjs";
import { dataSets, records } from "./data.mjs";
import { STEPS, fewRecords, fieldLoops, follow, unshared, visit } from "./work.mjs";

const codecs = { textEncoder: new TextEncoder(), textDecoder: new TextDecoder() };

/** Its heap never grows, and its root must be an object. */
const create = (value) =>
  objectBuffer.createObjectBuffer(codecs, 2 ** 28, { value }, { useSharedArrayBuffer: true }).value;

/** For work that takes seconds, which is its own warm-up. */
function timeOnce(run, check) {
  const start = performance.now();
  const result = run();
  const elapsed = performance.now() - start;
  assert(check(result), "the result is wrong");
  return elapsed * 1e6;
}

/** Each prepares its data, outside the time limit, and returns the measurement. */
const works = {
  field(name) {
    const items = Array.from(create(fewRecords()));
    const loop = unshared(fieldLoops[name]);
    return () => time(() => loop(items, STEPS), { expect: fieldLoops[name](fewRecords(), STEPS), per: STEPS });
  },
  copyIn(name) {
    const { value, deepPath } = dataSets.find((data) => data.name === name);
    const expected = follow(value(), deepPath);
    return () =>
      timeOnce(
        () => create(value()),
        (copy) => follow(copy, deepPath) === expected,
      );
  },
  visit() {
    const [copy, expected] = [create(records.value()), visit(records.value())];
    return () =>
      timeOnce(
        () => unshared(visit)(copy),
        (sum) => sum === expected,
      );
  },
};

const measure = works[workerData.work](workerData.argument);
parentPort.on("message", async () => parentPort.postMessage(await measure()));
parentPort.postMessage("ready");
