/** Reads a slot as a user sees it: containers come back as wrappers. */
import { CorruptHeapError } from "../errors";
import { ARRAY_BUFFER, BIGINT, ERROR, FLAG, hasWrapper, isContainer, REGEXP, STRING } from "../memory/blocks";
import { sharedSymbol } from "../per-thread";
import { AddressMap } from "../state/address-map";
import { classNamed } from "../state/classes";
import { isCurrent } from "../sync/version";
import { readBigInt } from "./bigints";
import { bytesOf } from "./binary";
import { confirm, type Heap } from "../state/heap";
import { classNameOfEncoded, isEncoded } from "./encoded";
import { fillError, readError } from "./errors";
import { readRegExp } from "./regexps";
import { ABSENT, constantOf, HOLE, isRef, isShort, REF, shortString } from "./slots";
import { QUICK_LENGTH, readLatin1, readString, STRING_LENGTH, STRING_REF } from "./strings";

/** The result of `peek` when the caller must use `read` instead. */
export const MISS = sharedSymbol("miss");

/** The value in a slot, or ABSENT for a hole and for slot 0. */
export function decode(heap: Heap, slot: number): unknown {
  if (slot === 0) return ABSENT;
  const number = heap.floats[slot >> 1];
  if (number === number) return number;
  const low = heap.words[slot];
  const high = heap.words[slot + 1];
  if (isShort(high)) return shortString(low, high);
  if (!isRef(high)) return constantOf(high);
  const kind = high - REF;
  if (hasWrapper(kind)) return heap.wrap(heap, low, kind);
  if (kind !== ERROR) return decodeLeaf(heap, low, kind);
  return isEncoded(heap.words, low) ? readEncoded(heap, low) : decodeError(heap, low);
}

/** As `decode`, with undefined in place of ABSENT. */
export function valueAt(heap: Heap, slot: number): unknown {
  const value = decode(heap, slot);
  return value === ABSENT ? undefined : value;
}

/** A value that reads back as a copy and refers to no container. */
export function decodeLeaf(heap: Heap, block: number, kind: number): unknown {
  if (kind === STRING) return readString(heap, block);
  if (kind === BIGINT) return readBigInt(heap, block);
  if (kind === REGEXP) return readRegExp(heap, block);
  if (kind === ARRAY_BUFFER) return bytesOf(heap, block).slice().buffer;
  throw new CorruptHeapError(`a slot refers to a block of the unknown kind ${kind}.`);
}

/** Makes an instance by the class's `decode`. Ends the read if `decode` may have let the heap change. */
export function readEncoded(heap: Heap, block: number): unknown {
  return classNamed(classNameOfEncoded(heap, block), true).read!(heap, block);
}

function decodeError(heap: Heap, first: number): Error {
  const errors = new AddressMap<Error>();
  const unfilled: number[] = [];
  const errorAt = (block: number): Error => {
    if (!errors.has(block)) {
      errors.set(block, readError(heap, block));
      unfilled.push(block);
    }
    return errors.get(block)!;
  };
  const at = (slot: number): unknown => {
    const { words } = heap;
    return words[slot + 1] === REF + ERROR && !isEncoded(words, words[slot])
      ? errorAt(words[slot])
      : decode(heap, slot);
  };
  const error = errorAt(first);
  for (let block = unfilled.pop(); block !== undefined; block = unfilled.pop()) {
    confirm(heap);
    fillError(heap, block, errors.get(block)!, at);
  }
  return error;
}

/**
 * Reads the commonest values and checks against writers, with no call of `read`. The caller found `slot` after
 * `heap.seen` was set. Gives MISS for anything else, and never throws.
 */
export function peek(heap: Heap, slot: number): unknown {
  const number = heap.floats[slot >> 1];
  if (number === number) return isCurrent(heap) ? number : MISS;
  return peekTagged(heap, slot);
}

function peekTagged(heap: Heap, slot: number): unknown {
  const { words } = heap;
  const low = words[slot];
  const high = words[slot + 1];
  let value: unknown;
  if (isShort(high)) {
    value = shortString(low, high);
  } else if (high === STRING_REF) {
    const length = words[low + STRING_LENGTH];
    if (!(length >= 0 && length <= QUICK_LENGTH) || words[low] & FLAG) return MISS;
    value = readLatin1(heap, low, length);
  } else if (isRef(high)) {
    if (!isContainer(high - REF)) return MISS;
    value = heap.wrappers.byAddress.get(low)?.wrapper;
    if (value === undefined) return MISS;
  } else {
    if (high === HOLE) return MISS;
    value = constantOf(high);
  }
  return isCurrent(heap) ? value : MISS;
}
