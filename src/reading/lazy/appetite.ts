/** Decides how much a piece copies. Sizes are in slots. */
import { ARRAY, isContainer, OBJECT, SET, STRING } from "../../memory/blocks";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { IN_TABLE, INLINE, LAYOUT, slotsOf, SPILLED } from "../../values/objects";
import { keyCountOf } from "../../values/shapes";
import { REF } from "../../values/slots";
import { STRING_LENGTH } from "../../values/strings";
import { COLLECTION_LINK, END, ENTRY_WORDS, FIRST, sizeOfTable, VALUE } from "../../values/tables";

/** Tests lower these, so that small data crosses every boundary. */
export const limits = {
  /** The budget of the piece that `toLazy` returns. */
  first: 512,
  least: 32,
  /** The most for a reader that leaves most parts unread. */
  modest: 128,
  most: 8192,
  /** The most for an array that is itself asked for, since indexing a Proxy costs more than copying an element. */
  longest: 400_000,
  /** A container with more entries than this is wide. It is copied only if its entries are likely to fit too. */
  narrow: 24,
  /** A string or an ArrayBuffer of more words than this is copied only when it is asked for. */
  heavy: 1024,
  /** An object with this many containers in it may be left as a part, if readers skip most of them. */
  branches: 6,
  /** One in this many such objects is a part anyway, to find that out. */
  sampling: 128,
};

/** The size of a container beside its entries. */
export const OVERHEAD = 3;
/** The bytes of the thread's memory that a copy takes for each slot, at most. */
export const BYTES_PER_SLOT = 24;
/** The size of an entry of a hash table, with its key. */
export const HASHED = 3;
const SAMPLED_LEVELS = 3;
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

function tableOf(words: Int32Array, block: number, kind: number): number {
  if (kind === ARRAY) return words[block + NAMED];
  if (kind !== OBJECT) return words[block + COLLECTION_LINK];
  return words[block + LAYOUT] === IN_TABLE ? words[block + INLINE] : 0;
}

function slotCount(words: Int32Array, block: number, kind: number): number {
  if (kind === ARRAY) return words[block + LENGTH];
  return kind === OBJECT ? keyCountOf(words, words[block + LAYOUT] & ~SPILLED) : 0;
}

/** The entries of an object, array, Map or Set, with its holes. */
export function sizeOf(words: Int32Array, block: number, kind: number): number {
  return slotCount(words, block, kind) + sizeOfTable(words, tableOf(words, block, kind));
}

/** A guess at the size of a container and all that is in it, from two paths down a few levels. */
export function estimate(words: Int32Array, block: number, kind: number): number {
  return (estimateByPath(words, block, kind, 0.25) + estimateByPath(words, block, kind, 0.75)) / 2;
}

/** Takes every entry of a container to be like the one that lies at `share` of its length. */
function estimateByPath(words: Int32Array, block: number, kind: number, share: number): number {
  let total = 0;
  for (let level = 0, alike = 1; level <= SAMPLED_LEVELS; level++) {
    if (!isContainer(kind)) return kind === STRING ? total + alike * (words[block + STRING_LENGTH] >> 4) : total;
    const size = sizeOf(words, block, kind);
    total += alike * (OVERHEAD + size * (kind !== ARRAY && size > limits.narrow ? HASHED : 1));
    if (!(size > 0)) break;
    alike *= size;
    const slot = sampleOf(words, block, kind, share);
    block = words[slot];
    kind = words[slot + 1] - REF;
  }
  return total;
}

function sampleOf(words: Int32Array, block: number, kind: number, share: number): number {
  const count = slotCount(words, block, kind);
  if (count > 0) return (kind === ARRAY ? words[block + ELEMENTS] : slotsOf(words, block)) + 2 * ((share * count) | 0);
  const table = tableOf(words, block, kind);
  const entry = ((share * (words[table + END] - words[table + FIRST])) / ENTRY_WORDS) | 0;
  return words[table + FIRST] + ENTRY_WORDS * entry + (kind === SET ? 0 : VALUE);
}
