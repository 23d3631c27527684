/**
 * Makes a piece: frozen copies of a value and of the values in it, depth first, until a budget is spent. A piece is of
 * one state of the heap. If it is torn, throws or is stopped, the next piece takes its copies out of the table.
 */
import { COUNT, isContainer, SERIAL } from "../../memory/blocks";
import { confirm } from "../../state/heap";
import { REF } from "../../values/slots";
import type { Appetite } from "./appetite";
import { fromSlot } from "./copying";
import { fitsWhole, PIECES_IN_LIMIT } from "./deferring";
import { type LazyCopy, START_AGAIN } from "./lazy-copy";
import { BYTES_PER_SLOT, limits } from "./sizes";

/** Copies the value or values that a piece begins with. */
export type Begin<T> = (copy: LazyCopy, a: number, b: number) => T;

/** Makes a piece, and gives the result of `begin`. The caller is in a read. */
export function copyPiece<T>(
  copy: LazyCopy,
  appetite: Appetite,
  isKept: boolean,
  begin: Begin<T>,
  a: number,
  b: number,
): T {
  const { heap, table, retention, unfilled } = copy;
  copy.decoded = undefined;
  copy.hasMetHeavy = false;
  for (;;) {
    copy.catchUp();
    table.beginPiece();
    copy.appetite = appetite;
    copy.grant(copy.isFirst ? limits.first : appetite.budget);
    copy.extra = 0;
    copy.isKept = isKept;
    copy.mayCopyAgain = retention.mayForget && !isKept;
    if (unfilled.length > 0) unfilled.length = 0;
    try {
      const result = begin(copy, a, b);
      for (confirm(heap); unfilled.length > 0; confirm(heap)) unfilled.pop()!();
      const size = copy.granted - copy.budget;
      copy.decoded = undefined;
      appetite.noteCopied(size);
      table.confirmPiece();
      retention.addBytes(BYTES_PER_SLOT * (size + copy.extra), isKept);
      retention.afterPiece();
      return result;
    } catch (error) {
      if (error !== START_AGAIN) throw error;
    }
  }
}

/** The table's copy of a container. The start is left to `fromSlot`, which must learn that it lies in a cycle. */
function knownCopy({ start, table, words }: LazyCopy, block: number): object | undefined {
  return block === start ? undefined : table.find(block, words[block + SERIAL]);
}

/** Begins a piece with a value that is an object. A container is left out if the `depth` is 1 and there is no budget. */
export function asked(copy: LazyCopy, block: number, kind: number, depth = 0): unknown {
  if (!isContainer(kind)) return fromSlot(copy, 0, 0, REF + kind, block);
  const known = knownCopy(copy, block);
  if (known !== undefined) return known;
  const result = fromSlot(copy, 0, depth, REF + kind, block);
  copy.table.indexLast(block);
  return result;
}

/** Listing a part's keys asks for every value before any is used, so a container is copied only if all of it is likely to fit. */
export function listed(copy: LazyCopy, block: number, kind: number): unknown {
  copy.grant(Math.max(copy.budget, limits.modest));
  if (!isContainer(kind) || fitsWhole(copy, block, kind, 0)) return asked(copy, block, kind);
  copy.grant(0);
  return asked(copy, block, kind, 1);
}

/** Whether a slot has a container with one parent. */
export function suitsRun(words: Int32Array, slot: number): boolean {
  return isContainer(words[slot + 1] - REF) && words[words[slot] + COUNT] === 1;
}

/** Begins a piece with up to `count` elements from `slot` on, as far as they suit a run. Each has a budget of its own. */
export function inRun(copy: LazyCopy, slot: number, count: number): object[] {
  const { words, appetite, retention } = copy;
  const run: object[] = [];
  const most = Math.max(limits.first, Math.min(limits.most, retention.limit / BYTES_PER_SLOT / PIECES_IN_LIMIT ** 2));
  for (; run.length < count && copy.extra <= most && suitsRun(words, slot); slot += 2) {
    run.push(knownCopy(copy, words[slot]) ?? (fromSlot(copy, slot, 0) as object));
    appetite.noteCopied(copy.granted - copy.budget);
    copy.extra += copy.granted - copy.budget;
    copy.grant(appetite.budget);
  }
  return run;
}
