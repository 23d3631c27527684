/** Begins a lazy copy. */
import { ARRAY, OBJECT } from "../../memory/blocks";
import { read } from "../../operations/read-write";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { Appetite, type Usage } from "./appetite";
import { ARRAY_METHODS } from "./array-methods";
import { ArrayPart } from "./array-part";
import { deferCollection } from "./collection-parts";
import { LazyCopy } from "./lazy-copy";
import { ObjectPart } from "./object-part";
import { asked, copyPiece } from "./pieces";

function defer(copy: LazyCopy, block: number, kind: number, size: number, usage: Usage | undefined): object {
  if (kind === OBJECT) return new ObjectPart(copy, block, size, usage).proxy;
  return kind === ARRAY
    ? new ArrayPart(copy, block, size, ARRAY_METHODS).proxy
    : deferCollection(copy, block, kind, size);
}

function firstPiece(_heap: Heap, block: number, holder: Holder, maxBytes: number | undefined): unknown {
  const copy = new LazyCopy(holder, maxBytes, defer);
  copy.isFirst = true;
  const result = copyPiece(copy, new Appetite(), false, asked, block, holder.kind);
  copy.isFirst = false;
  copy.retention.checkRoom();
  return copy.needsStart(result as object);
}

export function lazyCopyOf(holder: Holder, maxBytes: number | undefined): unknown {
  return read(holder, firstPiece, holder, maxBytes);
}
