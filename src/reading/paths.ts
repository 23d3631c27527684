/** Follows a path of keys through a heap, and makes no wrappers on the way. */
import { ARRAY, kindOf, MAP, OBJECT } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { NAMED } from "../values/arrays";
import { valueAt } from "../values/decode";
import { findElement, lengthOf } from "../values/elements";
import { findNamed, indexIn } from "../values/named-properties";
import { findProperty } from "../values/objects";
import { isRef, REF } from "../values/slots";
import { COLLECTION_LINK, findEntry, VALUE } from "../values/tables";

function slotIn(heap: Heap, block: number, kind: number, key: unknown): number {
  if (kind === MAP) {
    const entry = findEntry(heap, heap.words[block + COLLECTION_LINK], key);
    return entry === 0 ? 0 : entry + VALUE;
  }
  if (kind === ARRAY && typeof key === "number" && key >>> 0 === key) return findElement(heap, block, key);
  if (typeof key !== "string" && typeof key !== "number") return 0;
  const name = `${key}`;
  if (kind === OBJECT) return findProperty(heap, block, name);
  if (kind !== ARRAY) return 0;
  return indexIn(name) < 0 ? findNamed(heap, block + NAMED, name) : findElement(heap, block, indexIn(name));
}

/** The caller is in a read, and the path is not empty. */
export function follow(heap: Heap, start: number, path: readonly unknown[]): unknown {
  const { words } = heap;
  let block = start;
  let kind = kindOf(words[start]);
  for (let step = 0; ; step++) {
    const isLast = step === path.length - 1;
    if (kind === ARRAY && path[step] === "length") return isLast ? lengthOf(heap, block) : undefined;
    const slot = slotIn(heap, block, kind, path[step]);
    if (isLast) return valueAt(heap, slot);
    if (slot === 0 || !isRef(words[slot + 1])) return undefined;
    block = words[slot];
    kind = words[slot + 1] - REF;
  }
}
