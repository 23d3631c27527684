// A document that is longer than any string, through a heap and out again, with little room for JavaScript objects.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { freeze, memoryStats, toPlain, verify } from "objectheap";
import { parseStream, stringifyStream } from "objectheap/json";
import { peakMemory } from "../support/peak-memory.mjs";

const ROWS_A_CHUNK = 1000;
/** Beside the bytes in use. Node itself and its young objects take 125 MB once the document has 100 MB. */
const MOST_BESIDE_HEAP = 160e6;

const rowAt = (id) => ({
  id,
  name: `user number ${id}`,
  town: ["Zürich", "Москва", "東京"][id % 3],
  position: [id / 7, -id / 1000],
  note: `"${id}" `.repeat(id % 20),
  isActive: id % 2 === 0,
});

export async function hugeDocument(size) {
  const [given, written] = [createHash("sha1"), createHash("sha1")];
  let [rows, bytes] = [0, 0];
  function* document() {
    for (let isLast = false; !isLast;) {
      const opening = rows === 0 ? '{"rows":[' : ",";
      const batch = JSON.stringify(Array.from({ length: ROWS_A_CHUNK }, () => rowAt(rows++))).slice(1, -1);
      isLast = bytes >= size;
      const chunk = Buffer.from(opening + batch + (isLast ? "]}" : ""));
      given.update(chunk);
      bytes += chunk.length;
      yield chunk;
    }
  }

  const root = await parseStream(document());
  freeze(root);
  for await (const chunk of stringifyStream(root)) written.update(chunk);
  const heap = memoryStats(root).used;
  const besideHeap = peakMemory() - heap;

  assert.equal(written.digest("hex"), given.digest("hex"));
  assert.deepEqual(toPlain(root.rows.at(-1)), rowAt(rows - 1));
  assert(besideHeap < MOST_BESIDE_HEAP, `the process took ${besideHeap} bytes more than the heap`);
  verify(root);
  return { bytes, rows, heap, besideHeap };
}
