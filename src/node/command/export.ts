/** `objectheap export`: a heap or a store, or a value in one, as JSON on standard output. */
import { fstatSync, writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { promisify } from "node:util";
import { exportChunks, type ExportOptions } from "../../json/exporting";
import { createObjectBuffer } from "../../seam/command";
import { LARGEST_BUFFER } from "../../seam/heaps";
import { dumpShard, heapsOf } from "../../store/for-files";
import { readObjectBuffer } from "../api/heap-snapshots";
import { readStore } from "../api/store-snapshots";
import { naming } from "../files/paths";
import { Progress } from "./progress";
import { kindOfFile } from "./stored-files";

const STANDARD_OUTPUT = 1;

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

/** Node's own stream for a file or a device ignores a write that was cut short, as the last one on a full disk is. */
export async function writeOut(chunk: Uint8Array | string): Promise<void> {
  const { stdout } = process;
  if (stdout instanceof Socket) return promisify<typeof chunk, void>(stdout.write).call(stdout, chunk);
  try {
    writeFileSync(STANDARD_OUTPUT, chunk);
  } catch (error) {
    throw naming("write", "standard output", error);
  }
}

export async function exportJson(file: string, path: string[], options: ExportOptions): Promise<void> {
  const root = await (kindOfFile(file) === "store"
    ? heapOfStore(file, path[0], options.lines)
    : readObjectBuffer(file, { shared: false }));
  // The program at the other end of a pipe may be using the terminal.
  const progress = fstatSync(STANDARD_OUTPUT).isFile() ? new Progress() : new Progress(false);
  let bytes = 0;
  try {
    for (const chunk of exportChunks(root, path, options)) {
      await writeOut(chunk);
      progress.show("Writing", (bytes += chunk.length));
    }
  } finally {
    progress.end();
  }
}
