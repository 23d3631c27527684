/** The values in a piece that are never deferred: BigInts, Dates, binary data, RegExps, Errors and encoded instances. */
import { isObject } from "../../copy/classify";
import { UnsupportedOperationError } from "../../errors";
import { ARRAY_BUFFER, BIGINT, COUNT, DATE, ERROR, REGEXP, sizeIn, VIEW } from "../../memory/blocks";
import { BYTE_LENGTH } from "../../values/binary";
import { timeOf } from "../../values/dates";
import { decodeLeaf, readEncoded } from "../../values/decode";
import { isEncoded } from "../../values/encoded";
import { fillError, readError } from "../../values/errors";
import { serialOf } from "./fingerprints";
import { readOnlyDate } from "./frozen-built-ins";
import { type LazyCopy, START_AGAIN } from "./lazy-copy";
import { bytesUnder, OVERHEAD } from "./sizes";

const FEW_DATES = 64;
/** A guess at the slots that an Error or an instance takes. */
const INSTANCE_SIZE = 32;

type ReadSlot = (copy: LazyCopy, slot: number, depth: number) => unknown;

/** The copy of a leaf, which is made and added to the table if it is not there. */
export function fromLeaf(copy: LazyCopy, block: number, kind: number, depth: number, at: ReadSlot): unknown {
  const { heap, words } = copy;
  if (kind === VIEW) return heap.wrap(heap, block, kind);
  if (kind === BIGINT) {
    copy.chargeBytes(4 * sizeIn(words[block]));
    return decodeLeaf(heap, block, kind);
  }
  const serial = serialOf(copy, block, kind);
  const known = copy.table.find(block, serial);
  if (known !== undefined) return known;
  if (kind === ARRAY_BUFFER) copy.chargeBytes(copy.floats[(block + BYTE_LENGTH) >> 1], depth);
  const isKept = copy.isKept || words[block + COUNT] > 1;
  const isInstance = kind === ERROR && isEncoded(words, block);
  if (isInstance || kind === REGEXP) copy.chargeBytes(bytesUnder(heap, block));
  const result = isInstance ? decodeInstance(copy, block) : newLeaf(copy, block, kind);
  copy.budget -= OVERHEAD;
  if (kind === ERROR) copy.extra += INSTANCE_SIZE;
  if (!isObject(result)) return result;
  copy.table.add(result, block, serial, isKept || !copy.retention.mayForget);
  // An instance is as its class made it. Matching with a RegExp sets its lastIndex, so that is only sealed.
  if (kind !== ERROR) return kind === REGEXP ? Object.seal(result) : Object.freeze(result);
  if (!isInstance) {
    copy.unfilled.push(() => {
      copy.isKept = isKept;
      copy.mayCopyAgain = copy.retention.mayForget && !isKept;
      fillError(heap, block, result as Error, (slot) => at(copy, slot, 1));
      Object.freeze(result);
    });
  }
  return result;
}

function newLeaf(copy: LazyCopy, block: number, kind: number): unknown {
  const { heap } = copy;
  if (kind === DATE) return readOnlyDate(timeOf(heap, block), ++copy.dates <= FEW_DATES);
  if (kind !== ERROR) return decodeLeaf(heap, block, kind);
  const error = readError(heap, block);
  copy.chargeBytes(error.message.length + (error.stack?.length ?? 0));
  return error;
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
  if (table.turn === turn) return instance;
  // The read that interrupted may have copied the value that this piece began with, and only the index can tell.
  table.disturb();
  throw START_AGAIN;
}
