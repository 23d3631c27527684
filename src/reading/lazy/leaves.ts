/** The values in a piece that are never deferred: Dates, binary data, RegExps, Errors and encoded instances. */
import { isObject } from "../../copy/classify";
import { UnsupportedOperationError } from "../../errors";
import { ARRAY_BUFFER, BIGINT, COUNT, DATE, ERROR, SERIAL, VIEW } from "../../memory/blocks";
import { BYTE_LENGTH } from "../../values/binary";
import { timeOf } from "../../values/dates";
import { decodeLeaf, readEncoded } from "../../values/decode";
import { isEncoded } from "../../values/encoded";
import { readError } from "../../values/errors";
import { OVERHEAD } from "./appetite";
import { readOnlyDate } from "./frozen-built-ins";
import { addTag, tagOf, UNTRACEABLE } from "./origins";
import { finish, KEY, type Piece, takes } from "./piece";

const FEW_DATES = 64;

export function fromLeaf(piece: Piece, block: number, kind: number, depth: number, role: number): unknown {
  const { heap, words, copy } = piece;
  if (kind === VIEW) return heap.wrap(heap, block, kind);
  if (kind === BIGINT) return decodeLeaf(heap, block, kind);
  const isShared = words[block + COUNT] !== 1 || (depth === 0 && piece.isKept);
  const hasSerial = kind <= ARRAY_BUFFER;
  const serial = hasSerial ? words[block + SERIAL] : piece.epoch;
  const known = isShared ? copy.find(block, kind, serial) : undefined;
  if (known !== undefined) return known;
  if (kind === ARRAY_BUFFER && !takes(piece, piece.floats[(block + BYTE_LENGTH) >> 1] / 4)) return undefined;
  piece.budget -= OVERHEAD;
  const isInstance = kind === ERROR && isEncoded(words, block);
  const result = isInstance ? decodeInstance(piece, block) : newLeaf(piece, block, kind);
  if (isShared) copy.keep(block, kind, serial, result);
  if (!isObject(result)) return result;
  if (hasSerial) return finish(piece, result, block, isShared ? KEY : role);
  if (tagOf(result) === undefined && Object.isExtensible(result)) addTag(result, UNTRACEABLE);
  // An instance is as its class made it. Matching with a RegExp sets its lastIndex, so that is only sealed.
  if (kind !== ERROR) Object.seal(result);
  else if (!isInstance) (piece.unfilled ??= []).push(block, result as Error);
  return result;
}

function newLeaf({ heap, copy }: Piece, block: number, kind: number): unknown {
  if (kind === DATE) return readOnlyDate(timeOf(heap, block), ++copy.dates <= FEW_DATES);
  return kind === ERROR ? readError(heap, block) : decodeLeaf(heap, block, kind);
}

/** `decode` is user code. It may read this same lazy copy, which must not take this piece for an abandoned one. */
function decodeInstance({ heap, copy }: Piece, block: number): unknown {
  const { writes } = heap.operation;
  const { unconfirmed } = copy;
  copy.unconfirmed = [];
  let instance: unknown;
  try {
    instance = readEncoded(heap, block);
  } finally {
    copy.catchUp();
    copy.unconfirmed = unconfirmed;
  }
  if (heap.operation.writes === writes) return instance;
  throw new UnsupportedOperationError("a decode function cannot change the heap that toLazy is reading.");
}
