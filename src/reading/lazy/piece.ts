/** The state of one read that copies a piece. */
import { SERIAL } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { Appetite, limits } from "./appetite";
import { LazyCopy } from "./lazy-copy";
import { addPlace, addTag } from "./origins";

const { freeze } = Object;

/** What a value is to its container, which says how a search must be able to find it. */
export const PROPERTY = 0;
export const ELEMENT = 1;
export const KEY = 2;

export class Piece {
  static readonly specimen = new Piece(LazyCopy.specimen, new Appetite(), 0, false);

  readonly heap: Heap;
  readonly words: Int32Array;
  readonly floats: Float64Array;
  readonly epoch: number;
  /** Whether this is the piece that `toLazy` returns, whose values are never copied again. */
  isFirst = false;
  /** All the budget that the value now copied has been given. */
  granted = 0;
  /** The heavy values met, which a container that is deferred for them takes back. */
  heavies = 0;
  /** Whether heavy values are copied, because they were asked for or their container cannot be deferred. */
  takesHeavies = true;
  /** Errors whose properties are still to be read, each after its block. They cannot be deferred, however deep. */
  unfilled: (number | Error)[] | undefined = undefined;

  constructor(
    readonly copy: LazyCopy,
    readonly appetite: Appetite,
    public budget: number,
    /** Whether the values now copied lie under one with several parents, and so may be in a cycle. */
    public isKept: boolean,
  ) {
    this.heap = copy.heap;
    this.words = this.heap.words;
    this.floats = this.heap.floats;
    this.epoch = copy.epoch;
  }
}

/** The caller is in a read, which ends with `endPiece`. */
export function beginPiece(copy: LazyCopy, appetite: Appetite, budget: number, isKept: boolean): Piece {
  copy.catchUp();
  return new Piece(copy, appetite, budget, isKept || copy.keepsAll);
}

/** Gives the next value a budget of its own. */
export function grant(piece: Piece): void {
  piece.budget = piece.granted = piece.appetite.budget;
}

/** The size of what has been copied since `grant`. */
export function settle(piece: Piece): number {
  const size = piece.granted - piece.budget;
  piece.appetite.noteCopied(size);
  return size;
}

/** Raises the budget for a long array, if the reader has shown that it goes through such arrays. */
export function stretch(piece: Piece, size: number): boolean {
  const { reach } = piece.appetite;
  if (piece.granted < limits.most || size > reach) return false;
  piece.budget += reach - piece.granted;
  piece.granted = reach;
  return true;
}

/** Charges for a string or an ArrayBuffer. If it is heavy, or the piece is far over its budget, its container is deferred. */
export function takes(piece: Piece, size: number): boolean {
  if (!piece.takesHeavies && (size > limits.heavy || piece.budget < -limits.most)) {
    piece.heavies++;
    return false;
  }
  piece.budget -= size >> 2;
  return true;
}

export function finish(piece: Piece, result: object, block: number, role: number): object {
  if (role !== PROPERTY) addTag(result, piece.copy.tagBase + piece.words[block + SERIAL]);
  if (role === KEY) addPlace(result, block);
  return freeze(result);
}
