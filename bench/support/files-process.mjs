// A process that loads the data in one way, reports, and then stays until it is disconnected.
import { readFileSync } from "node:fs";

const [way, path, keys] = process.argv.slice(2);
const { getIn, getUnderlyingArrayBuffer } = await import("objectheap");
const { mapObjectBuffer } = await import("objectheap/node");

const WAYS = {
  map: () => getIn((globalThis.data = mapObjectBuffer(path, { readOnly: true })), JSON.parse(keys)),
  parse: () =>
    JSON.parse(keys).reduce((value, key) => value[key], (globalThis.data = JSON.parse(readFileSync(path, "utf8")))),
  idle: () => null,
};

const start = performance.now();
const value = WAYS[way]();
const time = (performance.now() - start) * 1e6;

// Every page is read, as by a program that in time uses all of the data.
if (way === "map") globalThis.sum = new Int32Array(getUnderlyingArrayBuffer(globalThis.data)).reduce((a, b) => a ^ b);
globalThis.gc();
process.on("message", () => {});
process.send({ value, time });
