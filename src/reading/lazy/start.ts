/** Begins a lazy copy. */
import { ARRAY, OBJECT } from "../../memory/blocks";
import { read } from "../../operations/read-write";
import type { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import { Appetite, limits } from "./appetite";
import { ARRAY_METHODS } from "./array-methods";
import { ArrayPart } from "./array-part";
import { deferCollection } from "./collection-parts";
import { ARRAY_SEARCHES, override } from "./frozen-built-ins";
import { addTupleTag, frozenSpecimens } from "./origins";
import { LazyCopy } from "./lazy-copy";
import { deferObject } from "./object-parts";
import { endPiece, fromStart } from "./copying";
import { beginPiece, type Piece } from "./piece";

/** The kinds of array that pieces are made of. See specimens.ts. */
const arraySpecimens: object[] = [];

function keepArraySpecimens(): void {
  const holey = (): unknown[] => new Array(2).fill(null);
  arraySpecimens.push(
    frozenSpecimens(holey),
    frozenSpecimens(() => override(holey(), ARRAY_SEARCHES)),
    frozenSpecimens(() => [null, null], addTupleTag),
  );
}

function defer(piece: Piece, block: number, kind: number, isKept: boolean): object {
  if (kind === OBJECT) return deferObject(piece, block, isKept);
  if (kind === ARRAY) return new ArrayPart(piece, block, isKept, ARRAY_METHODS).proxy;
  return deferCollection(piece, block, kind, isKept);
}

function firstPiece(_heap: Heap, block: number, holder: Holder): unknown {
  const piece = beginPiece(new LazyCopy(holder, defer), new Appetite(), limits.first, false);
  const result = fromStart(piece, block, holder.kind);
  endPiece(piece);
  return result;
}

export function lazyCopyOf(holder: Holder): unknown {
  if (arraySpecimens.length === 0) keepArraySpecimens();
  return read(holder, firstPiece, holder, 0);
}
