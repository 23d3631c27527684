// Redis's client subclasses String, which slows string methods for its whole thread. So it runs apart from the peers.
import { parentPort, workerData } from "node:worker_threads";
import { createClient } from "@keyv/redis";
import { codecFor, keys, VALUES } from "./store-work.mjs";

const client = await createClient({ url: workerData }).connect();
let results;

/** All 10,000 commands are sent before a reply is awaited, which is Redis at its fastest. */
parentPort.on("message", async ({ method, kind }) => {
  const [encode, decode] = codecFor(kind);
  const [values] = VALUES[kind];
  if (method === "get") results = await Promise.all(keys.map((key) => client.get(key).then(decode)));
  if (method === "set") await Promise.all(keys.map((key, index) => client.set(key, encode(values[index]))));
  parentPort.postMessage(method === "results" ? results : undefined);
});
