/** `objectheap export`: a heap or a store, or a value in one, as JSON on standard output. */
import { fstatSync } from "node:fs";
import { promisify } from "node:util";
import { exportChunks } from "../../json/exporting";
import { createObjectBuffer } from "../../seam/command";
import { LARGEST_BUFFER } from "../../seam/heaps";
import { dumpShard, heapsOf } from "../../store/for-files";
import { readObjectBuffer } from "../api/heap-snapshots";
import { readStore } from "../api/store-snapshots";
import { Progress } from "./progress";
import { kindOfFile } from "./stored-files";

/** A heap with a store's entries in the order of their keys, or with the one under `key`. */
async function heapOfStore(file: string, key: string | undefined, asMap: boolean): Promise<object> {
  const store = await readStore(file);
  const entries = heapsOf(store)
    .flatMap((_, shard) => dumpShard(store, shard).filter((entry) => key === undefined || entry.key === key))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map((entry) => [entry.key, entry.value] as const);
  store.close();
  const root = asMap ? new Map(entries) : Object.fromEntries(entries);
  return createObjectBuffer(root, { shared: false, maxSize: LARGEST_BUFFER });
}

export async function exportJson(file: string, path: string[], gap: string, lines: boolean): Promise<void> {
  const root = await (kindOfFile(file) === "store"
    ? heapOfStore(file, path[0], lines)
    : readObjectBuffer(file, { shared: false }));
  const { stdout } = process;
  const write = promisify<Uint8Array, void>(stdout.write).bind(stdout);
  // What is at the other end of a pipe may be using the terminal.
  const progress = fstatSync(stdout.fd).isFile() ? new Progress() : new Progress(false);
  let bytes = 0;
  try {
    for (const chunk of exportChunks(root, path, gap, lines)) {
      await write(chunk);
      progress.show("Writing", (bytes += chunk.length));
    }
  } finally {
    progress.end();
  }
}
