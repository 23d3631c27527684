// The job with objectheap: the file is parsed once, straight into memory that every worker sees.
import { createReadStream } from "node:fs";
import { getUnderlyingArrayBuffer } from "objectheap";
import { parseStream } from "objectheap/json";
import { ask, startWorkers } from "./workers.mjs";

export async function answerAll(file) {
  const workers = startWorkers("share-worker.mjs");
  const data = await parseStream(createReadStream(file));
  return ask(workers, getUnderlyingArrayBuffer(data));
}
