/** `objectheap info`: checks a file whole, and says what is in it. */
import { fstatSync } from "node:fs";
import { figure } from "../../errors";
import { requireHeap } from "../../seam/arguments";
import { FORMAT, useByKind, verifyHeap } from "../../seam/command";
import { FROZEN, LOCK } from "../../seam/files";
import type { Heap } from "../../seam/heaps";
import { heapsOf, settingsOf } from "../../store/for-files";
import { readObjectBuffer } from "../api/heap-snapshots";
import { readStore } from "../api/store-snapshots";
import { naming } from "../files/paths";
import { shardRegion } from "../files/regions";
import { HEADER_BYTES, readStoreHeader } from "../files/store-format";
import { writeOut } from "./export";
import { sizeText } from "./progress";
import { headerWord, isLiveHeap, kindOfFile, withFile } from "./stored-files";

type Fact = [name: string, value: string];

interface Contents {
  readonly facts: Fact[];
  readonly heaps: Heap[];
}

function formatOf(file: string, kind: string, isLive: boolean, position: number): Fact[] {
  const isFrozen = headerWord(file, position, LOCK) === FROZEN;
  return [
    ["Kind", `${kind}, ${isLive ? "live" : "snapshot"}${isFrozen ? ", frozen" : ""}`],
    ["Format", `version ${headerWord(file, position, FORMAT)}`],
  ];
}

async function heapContents(file: string): Promise<Contents> {
  const heap = requireHeap(await readObjectBuffer(file, { shared: false }), "info");
  return { facts: formatOf(file, "heap", isLiveHeap(file), 0), heaps: [heap] };
}

async function storeContents(file: string): Promise<Contents> {
  const store = await readStore(file);
  const { isLive, heapCount } = withFile(file, readStoreHeader);
  const [firstShard] = shardRegion(0, heapCount)(0, 4);
  const { shards, maxEntries, maxBytes, ttl } = settingsOf(store);
  const bound = (value: number, text: string): string => (value === Infinity ? "none" : text);
  const facts: Fact[] = [
    ...formatOf(file, "store", isLive, isLive ? firstShard.position : HEADER_BYTES),
    ["Entries", figure(store.size)],
    ["Shards", figure(shards)],
    ["maxEntries", bound(maxEntries, figure(maxEntries))],
    ["maxBytes", bound(maxBytes, figure(maxBytes))],
    ["ttl", bound(ttl, `${figure(ttl)} ms`)],
  ];
  return { facts, heaps: heapsOf(store) };
}

function bytesText(bytes: number): string {
  return `${figure(bytes)} bytes${bytes < 1000 ? "" : ` (${sizeText(bytes)})`}`;
}

export async function printInfo(file: string): Promise<void> {
  const { facts, heaps } = await (kindOfFile(file) === "store" ? storeContents(file) : heapContents(file));
  try {
    for (const heap of heaps) verifyHeap(heap);
  } catch (error) {
    throw naming("read", file, error);
  }
  const uses = useByKind(heaps);
  const used = uses.reduce((sum, { bytes }) => sum + bytes, 0);
  facts.push(
    ["File size", bytesText(withFile(file, (descriptor) => fstatSync(descriptor).size))],
    ["Data", bytesText(used)],
    ["Check", "passed"],
  );
  const table = [
    ["Block", "Count", "Bytes", "Share"],
    ...uses.map(({ kind, blocks, bytes }) => [
      kind,
      figure(blocks),
      figure(bytes),
      `${((100 * bytes) / used).toFixed(1)}%`,
    ]),
  ];
  const lines = [
    ...facts.map(([name, value]) => name.padEnd(12) + value),
    "",
    ...table.map(([kind, ...figures]) => kind.padEnd(8) + figures.map((text) => text.padStart(15)).join("")),
  ];
  await writeOut(`${lines.join("\n")}\n`);
}
