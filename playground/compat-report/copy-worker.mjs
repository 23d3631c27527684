import { parentPort } from "node:worker_threads";
import { queries } from "./queries.mjs";

const read = (from, path) => path.reduce((value, key) => value?.[key], from);
const scope = (fn) => fn();

parentPort.on("message", ({ data, index }) => parentPort.postMessage(queries[index].answer({ data, read, scope })));
