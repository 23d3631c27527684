/** The values in a piece that are never deferred: Dates, ArrayBuffers, RegExps, Errors and encoded instances. */
import { isObject } from "../../copy/classify";
import { UnsupportedOperationError } from "../../errors";
import { ARRAY_BUFFER, COUNT, DATE, ERROR, REGEXP } from "../../memory/blocks";
import { BYTE_LENGTH } from "../../values/binary";
import { timeOf } from "../../values/dates";
import { decodeLeaf, readEncoded } from "../../values/decode";
import { isEncoded } from "../../values/encoded";
import { fillError, readError } from "../../values/errors";
import { OVERHEAD } from "./appetite";
import { readOnlyDate } from "./frozen-built-ins";
import type { LazyCopy } from "./lazy-copy";

const FEW_DATES = 64;
/** A guess at the slots that an Error or an instance takes. */
const INSTANCE_SIZE = 32;

/** Thrown to start a piece again. It never reaches users. */
export const INTERRUPTED = Symbol("interrupted");

type ReadSlot = (copy: LazyCopy, slot: number, depth: number) => unknown;

/** Makes the copy of a leaf, and adds it to the table. */
export function fromLeaf(copy: LazyCopy, block: number, kind: number, serial: number, at: ReadSlot): unknown {
  const { heap, words } = copy;
  const isKept = copy.isKept || words[block + COUNT] > 1;
  const isInstance = kind === ERROR && isEncoded(words, block);
  const result = isInstance ? decodeInstance(copy, block) : newLeaf(copy, block, kind);
  copy.budget -= OVERHEAD + (kind === ARRAY_BUFFER ? copy.floats[(block + BYTE_LENGTH) >> 1] >>> 4 : 0);
  if (kind === ERROR) copy.extra += INSTANCE_SIZE;
  if (!isObject(result)) return result;
  copy.table.add(result, block, serial, isKept || !copy.table.mayForget);
  // An instance is as its class made it. Matching with a RegExp sets its lastIndex, so that is only sealed.
  if (kind !== ERROR) return kind === REGEXP ? Object.seal(result) : Object.freeze(result);
  if (!isInstance) {
    copy.unfilled.push(() => {
      copy.isKept = isKept;
      copy.takesHeavies = true;
      fillError(heap, block, result as Error, (slot) => at(copy, slot, 1));
      Object.freeze(result);
    });
  }
  return result;
}

function newLeaf(copy: LazyCopy, block: number, kind: number): unknown {
  const { heap } = copy;
  if (kind === DATE) return readOnlyDate(timeOf(heap, block), ++copy.dates <= FEW_DATES);
  return kind === ERROR ? readError(heap, block) : decodeLeaf(heap, block, kind);
}

/**
 * `decode` is user code. If it reads this same lazy copy, that read cannot tell the piece in progress from one whose
 * script was stopped, and takes its copies out of the table. The piece then starts again.
 */
function decodeInstance(copy: LazyCopy, block: number): unknown {
  const { heap, table } = copy;
  const decoded = (copy.decoded ??= new Map());
  if (decoded.has(block)) return decoded.get(block);
  const { turn } = table;
  const { writes } = heap.operation;
  const instance = readEncoded(heap, block);
  if (heap.operation.writes !== writes) {
    throw new UnsupportedOperationError("a decode function cannot change the heap that toLazy is reading.");
  }
  copy.decoded = decoded.set(block, instance);
  if (table.turn !== turn) throw INTERRUPTED;
  return instance;
}
