/**
 * Compares the nodes of the last look with the words that their blocks have now. The next look keeps an intact node, and
 * records nothing of it again. A node of a rare form counts as changed, and one in a cycle is never intact.
 *
 * A node's block may have been freed since, so its words may be junk. Junk that happens to be the same does no harm, as
 * a node is kept only when a live slot leads to its block.
 */
import {
  ARRAY,
  ARRAY_BUFFER,
  DATE,
  FLAG,
  isStill,
  kindOf,
  MAP,
  OBJECT,
  SERIAL,
  SET,
  STRING,
  VIEW,
} from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { ELEMENTS, LENGTH, NAMED } from "../../values/arrays";
import { BYTE_LENGTH, BYTES, VIEW_TYPE } from "../../values/binary";
import { TIME } from "../../values/dates";
import { IN_TABLE, LAYOUT, slotsOf, SPILLED } from "../../values/objects";
import { CHARACTERS } from "../../values/packed-strings";
import { HOLE, isRef, REF } from "../../values/slots";
import { STRING_LENGTH } from "../../values/strings";
import { COLLECTION_LINK, ENTRY_WORDS, FIRST, sizeOfTable } from "../../values/tables";
import {
  BYTES_HEAD,
  END_WORD,
  FIRST_EDGE,
  FIRST_WORD,
  NODE_LAYOUT,
  NODE_SERIAL,
  NODE_SOURCE,
  NODE_WORDS,
  NONE,
  Outline,
} from "./outline";

// What has become of a node.
const CHANGED = 0;
/** Its block has the same words, but some part is not intact. */
const CHANGED_WITHIN = 1;
const INTACT = 2;

export class IntactNodes {
  static readonly specimen = new IntactNodes(
    { words: new Int32Array(0), floats: new Float64Array(0) },
    new Outline(),
    new Int32Array(0),
  );

  /** Whether at least half of the blocks have the same words. If not, it has stopped looking. */
  readonly areMost: boolean;
  private readonly states: Uint8Array;
  private readonly words: Int32Array;
  private readonly floats: Float64Array;

  /** `nodes` are those of the last look, each after its parts. */
  constructor(
    heap: Pick<Heap, "words" | "floats">,
    private readonly outline: Outline,
    nodes: Int32Array,
  ) {
    this.words = heap.words;
    this.floats = heap.floats;
    this.states = new Uint8Array(outline.nodeCount);
    let allowance = nodes.length >> 1;
    for (let index = 0; index < nodes.length && allowance >= 0; index++) {
      if ((this.states[nodes[index]] = this.check(nodes[index])) === CHANGED) allowance--;
    }
    this.areMost = allowance >= 0;
  }

  /** The node whose block still has the same words, or NONE. */
  find(block: number): number {
    return this.outline.findByBlock(block, this.states);
  }

  has(node: number): boolean {
    return node !== NONE && this.states[node] === INTACT;
  }

  private check(node: number): number {
    const { outline, words } = this;
    const { nodes } = outline;
    const at = node * NODE_WORDS;
    const block = nodes[at + NODE_SOURCE];
    if (block <= 0) return CHANGED;
    const { kind, keys } = outline.layouts[nodes[at + NODE_LAYOUT]];
    const first = nodes[at + FIRST_WORD];
    const end = nodes[at + END_WORD];
    if (kind === STRING) return this.checkString(block, first) ? INTACT : CHANGED;
    if (!isStill(words, block, kind, nodes[at + NODE_SERIAL])) return CHANGED;
    let slot: number;
    if (kind === OBJECT) {
      const shape = outline.shapes[nodes[at + NODE_LAYOUT]];
      const form = words[block + LAYOUT];
      if (shape === undefined || form === IN_TABLE || words[block] & FLAG || (form & ~SPILLED) !== shape.address)
        return CHANGED;
      if (form !== 0 && words[shape.address + SERIAL] !== shape.serial) return CHANGED;
      slot = slotsOf(words, block);
    } else if (kind === ARRAY) {
      if (keys !== undefined || words[block + NAMED] !== 0 || 2 * words[block + LENGTH] !== end - first) return CHANGED;
      slot = words[block + ELEMENTS];
    } else if (kind === DATE) {
      slot = block + TIME;
    } else if (kind === MAP || kind === SET) {
      return this.checkTable(words[block + COLLECTION_LINK], kind === MAP ? 4 : 2, first, end, nodes[at + FIRST_EDGE]);
    } else {
      return (kind === VIEW || kind === ARRAY_BUFFER) && this.checkBinary(block, kind, first) ? INTACT : CHANGED;
    }
    return this.checkSlots(slot, first, end, nodes[at + FIRST_EDGE]);
  }

  /** Compares the slots from `slot` on with the recorded ones from `first` up to `end`. */
  private checkSlots(slot: number, first: number, end: number, firstEdge: number): number {
    const { words, floats, outline } = this;
    const recorded = outline.words;
    const recordedFloats = outline.floats;
    let state = INTACT;
    for (let word = first; word < end; word += 2, slot += 2) {
      const number = floats[slot >> 1];
      if (number === recordedFloats[word >> 1] && number !== 0) continue;
      const high = recorded[word + 1];
      if (high !== REF) {
        if (words[slot + 1] !== high || words[slot] !== recorded[word]) return CHANGED;
      } else {
        const part = outline.edges[firstEdge + recorded[word]];
        if (!isRef(words[slot + 1]) || words[slot] !== outline.field(part, NODE_SOURCE)) return CHANGED;
        if (this.states[part] !== INTACT) state = CHANGED_WITHIN;
      }
    }
    return state;
  }

  private checkTable(table: number, step: number, first: number, end: number, firstEdge: number): number {
    const { words } = this;
    if (step * sizeOfTable(words, table) !== end - first) return CHANGED;
    let state = INTACT;
    for (
      let word = first, entry = words[table + FIRST];
      word < end && state !== CHANGED;
      word += step, entry += ENTRY_WORDS
    ) {
      while (words[entry + 1] === HOLE) entry += ENTRY_WORDS;
      state = Math.min(state, this.checkSlots(entry, word, word + step, firstEdge));
    }
    return state;
  }

  private checkString(block: number, first: number): boolean {
    const { words } = this;
    const width = words[block] & FLAG ? 2 : 1;
    return (
      kindOf(words[block]) === STRING &&
      this.checkBytes(block + CHARACTERS, width * words[block + STRING_LENGTH], width, first)
    );
  }

  private checkBinary(block: number, kind: number, first: number): boolean {
    const form = kind === VIEW ? this.words[block + VIEW_TYPE] : 0;
    return this.checkBytes(block + BYTES, this.floats[(block + BYTE_LENGTH) >> 1], form, first);
  }

  private checkBytes(start: number, length: number, form: number, first: number): boolean {
    const { words } = this;
    const recorded = this.outline.words;
    if (recorded[first] >>> 0 !== length || recorded[first + 1] !== form) return false;
    const whole = length >>> 2;
    const from = first + BYTES_HEAD;
    for (let word = 0; word < whole; word++) if (words[start + word] !== recorded[from + word]) return false;
    return (length & 3) === 0 || lastBytes(words[start + whole], length) === recorded[from + whole];
  }
}

/** The last word of `length` bytes, without the junk that follows them. */
export function lastBytes(word: number, length: number): number {
  return word & ((1 << (length << 3)) - 1);
}
