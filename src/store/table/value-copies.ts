/** Ordinary copies of stored values. */
import { FLAG, OBJECT } from "../../memory/blocks";
import { CopyOut, copySlot } from "../../copy/copy-out";
import type { Heap } from "../../state/heap";
import { INLINE, LAYOUT, SPILLED } from "../../values/objects";
import { isRef, REF } from "../../values/slots";
import { readString, STRING_REF } from "../../values/strings";
import * as at from "./layout";
import type { Shard } from "./shard";

type Builder = (copy: CopyOut, slot: number, depth: number) => object;

/** An ordinary copy of a record's value. */
export function copyValue(heap: Heap, record: number): unknown {
  return copySlot(heap, record + at.VALUE);
}

/** `copySlot`, by a shorter way for strings and for objects of primitives. */
export function quickCopy(shard: Shard, slot: number): unknown {
  const { heap } = shard;
  const { words } = heap;
  const high = words[slot + 1];
  if (high === STRING_REF) return readString(heap, words[slot]);
  return (high === REF + OBJECT ? copyFlat(shard, words[slot]) : undefined) ?? copySlot(heap, slot);
}

/** An object that holds no other leaves nothing behind in its copier, so one copier serves them all. */
function copyFlat(shard: Shard, object: number): object | undefined {
  const { heap } = shard;
  const { words } = heap;
  const layout = words[object + LAYOUT];
  if (layout & SPILLED || words[object] & FLAG) return undefined;
  const { keys, builder } = shard.shapeAt(layout);
  if (builder === undefined) return undefined;
  const first = object + INLINE;
  for (let index = 0; index < keys.length; index++) {
    const high = words[first + 2 * index + 1];
    if (isRef(high) && high !== STRING_REF) return undefined;
  }
  if (shard.flatCopier?.words !== words) shard.flatCopier = new CopyOut(heap, 0);
  return (builder as Builder)(shard.flatCopier, first, 1);
}
