/** Begins a lazy copy. */
import { ARRAY, OBJECT } from "../../memory/blocks";
import { read } from "../../operations/read-write";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { Appetite, type Usage } from "./appetite";
import { ARRAY_METHODS } from "./array-methods";
import { ArrayPart } from "./array-part";
import { deferCollection } from "./collection-parts";
import { asked, copyPiece } from "./copying";
import { LazyCopy } from "./lazy-copy";
import { ObjectPart } from "./object-part";

function defer(copy: LazyCopy, block: number, kind: number, usage?: Usage): object {
  if (kind === OBJECT) return new ObjectPart(copy, block, usage).proxy;
  return kind === ARRAY ? new ArrayPart(copy, block, ARRAY_METHODS).proxy : deferCollection(copy, block, kind);
}

function firstPiece(_heap: Heap, block: number, holder: Holder, maxBytes: number | undefined): unknown {
  const copy = new LazyCopy(holder, maxBytes, defer);
  copy.isFirst = true;
  const result = copyPiece(copy, new Appetite(), false, asked, block, holder.kind);
  copy.isFirst = false;
  return copy.needsStart(result as object);
}

export function lazyCopyOf(holder: Holder, maxBytes: number | undefined): unknown {
  return read(holder, firstPiece, holder, maxBytes);
}
