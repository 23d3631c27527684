import { parentPort, workerData } from "node:worker_threads";
import { openStore } from "objectheap/store";
import { mostlyRead } from "./store-work.mjs";

const stores = { shared: openStore(workerData.shared), own: openStore(workerData.own) };

parentPort.on("message", ({ which, steps }) =>
  parentPort.postMessage(mostlyRead(stores[which], workerData.start, steps)),
);
