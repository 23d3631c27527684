/** Learns from a reader how much a piece should copy. Sizes are in slots. */
import { limits } from "./sizes";

/** The counts below are halved at about this many, so that they follow the reader. */
const REMEMBERED = 128;
const FIRST_SAMPLES = 4;

/**
 * The budget for the pieces that start in one container. It doubles when the reader goes beyond one of them, and
 * shrinks slowly with the slots that they copy. So a walk gets large pieces, and one field of each record gets small ones.
 */
export class Appetite {
  /** Of late, the containers that the pieces left out, and those of them that were then read. */
  private left = 0;
  private wanted = 0;

  /** `reach` is the budget before it is cut to `limits.most`. */
  constructor(public reach = limits.least) {}

  get budget(): number {
    return Math.min(limits.most, this.reach);
  }

  noteLeft(): void {
    if (++this.left < REMEMBERED) return;
    this.left >>= 1;
    this.wanted >>= 1;
  }

  /** A search down a tree goes beyond every piece too, but by one of many ways out, and must not get large ones. */
  noteWanted(size: number): void {
    const most = 3 * ++this.wanted >= this.left ? limits.longest : Math.max(limits.modest, this.budget >> 1);
    this.reach = Math.min(most, Math.max(2 * this.reach, 8 * size));
  }

  noteCopied(size: number): void {
    this.reach = Math.max(limits.least, this.reach - 1 - (size >> 7));
  }
}

/** How much readers use the containers inside the objects of one shape. */
export class Usage {
  /** Of late, the containers in such objects that were parts and were read, and the reads of those containers. */
  private offered = 0;
  taken = 0;
  hasParts = false;
  private met = 0;
  private turn = 0;
  private isSparse = false;

  noteOpened(branches: number): void {
    if ((this.offered += branches) < 4 * REMEMBERED) return;
    this.offered >>= 1;
    this.taken >>= 1;
  }

  /** Whether the next object should be a part. Only parts of earlier pieces count, as the others cannot have been read. */
  prefersPart(turn: number): boolean {
    if (turn !== this.turn) {
      this.turn = turn;
      this.isSparse = this.hasParts && this.met >= FIRST_SAMPLES && 3 * this.taken <= this.offered;
    }
    return ++this.met <= FIRST_SAMPLES || this.isSparse || this.met % limits.sampling === 0;
  }
}
