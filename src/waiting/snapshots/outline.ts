/**
 * A record of a selection's contents, in words that do not depend on where the contents lie. So two records can be
 * compared, whatever was freed or moved between them. Each object and each long string is a node. A later look may add
 * nodes, but changes none.
 *
 *   node:    first word   end of words   first edge   end of edges   hash   serial   source   layout
 *   words:   slots as in a heap, but a reference is (the number of its edge within the node, REF)
 *            or, for text and binary data:   length in bytes   form   bytes, and zeros up to an even word
 *   edge:    the node that it leads to
 */
import type { Shape } from "../../state/shape-cache";
import { REF } from "../../values/slots";
import type { Layout } from "./layouts";

export const FIRST_WORD = 0;
export const END_WORD = 1;
export const FIRST_EDGE = 2;
export const END_EDGE = 3;
/** Of all that the node reaches. An edge that closes a cycle adds only a part of that. */
export const NODE_HASH = 4;
/** That of its block, or 0. */
export const NODE_SERIAL = 5;
/** The address of its block, or one of the three sources below. */
export const NODE_SOURCE = 6;
export const NODE_LAYOUT = 7;
export const NODE_WORDS = 8;

/** An ordinary value of the program's, which a snapshot copies. */
export const BORROWED = 0;
/** A copy that was made for this snapshot, and becomes part of it. */
export const OWNED = -1;
/** A value that is reached through a sealed one, and is sealed too. */
export const ENCLOSED = -2;

/** In place of a node. */
export const NONE = -1;
/** The words before a node's bytes. */
export const BYTES_HEAD = 2;

/** An engine makes a typed array of up to this many words as cheaply as an ordinary one. */
const FEWEST_WORDS = 16;

/** A longer node says nothing of its neighbours. */
const USUAL_WORDS = 64;

function grown(array: Int32Array, needed: number): Int32Array {
  const larger = new Int32Array(Math.max(2 * array.length, withSlack(needed)));
  larger.set(array);
  return larger;
}

function withSlack(length: number): number {
  return 2 * Math.ceil((length + length / 16) / 2) + FEWEST_WORDS;
}

function trimmed(array: Int32Array, used: number): Int32Array {
  return array.length > 4 * withSlack(used) ? array.slice(0, withSlack(used)) : array;
}

export const NO_WORDS = /* @__PURE__ */ new Int32Array(0);

/** The first `length` words. A short array is copied, as a view of it would make the engine give it a buffer. */
export function startOf(array: Int32Array, length: number): Int32Array {
  if (length === array.length) return array;
  if (array.length > FEWEST_WORDS) return array.subarray(0, length);
  const start = new Int32Array(length);
  for (let index = 0; index < length; index++) start[index] = array[index];
  return start;
}

export type Storage = Pick<Outline, "nodes" | "words" | "floats" | "edges">;

export class Outline {
  nodes: Int32Array;
  words: Int32Array;
  /** The same memory as `words`. */
  floats: Float64Array;
  edges: Int32Array;
  nodeCount = 0;
  wordCount = 0;
  edgeCount = 0;
  readonly layouts: Layout[] = [];
  /** By node: the ordinary value that it is recorded from, if any, and at last its value in the snapshot. */
  readonly values: unknown[];
  /** By the number of a layout: the shape that all its nodes have in the heap, if they have one. */
  readonly shapes: (Shape | undefined)[] = [];
  /** The first `indexedCount` nodes by their blocks, as chains. A link is one more than a node, or 0. */
  private index = { firstLinks: NO_WORDS, nextLinks: NO_WORDS, indexedCount: 0 };

  constructor(spare?: Storage, expectedNodes = 0) {
    this.nodes = spare?.nodes ?? new Int32Array(FEWEST_WORDS);
    this.words = spare?.words ?? new Int32Array(FEWEST_WORDS);
    this.floats = spare?.floats ?? new Float64Array(this.words.buffer);
    this.edges = spare?.edges ?? new Int32Array(FEWEST_WORDS);
    this.values = new Array(expectedNodes);
  }

  /** The words in use. */
  get size(): number {
    return this.nodeCount * NODE_WORDS + this.wordCount + this.edgeCount;
  }

  field(node: number, offset: number): number {
    return this.nodes[node * NODE_WORDS + offset];
  }

  layoutOf(node: number): Layout {
    return this.layouts[this.field(node, NODE_LAYOUT)];
  }

  hasParts(node: number): boolean {
    return this.field(node, FIRST_EDGE) !== this.field(node, END_EDGE);
  }

  /** The node that the slot at `word` of a node leads to, or NONE. */
  partAt(node: number, word: number): number {
    return this.words[word + 1] === REF ? this.edges[this.field(node, FIRST_EDGE) + this.words[word]] : NONE;
  }

  /** A node whose contents are recorded later, by `open`. */
  addNode(source: number, serial: number): number {
    const at = this.nodeCount * NODE_WORDS;
    if (at + NODE_WORDS > this.nodes.length) this.nodes = grown(this.nodes, at + NODE_WORDS);
    const { nodes } = this;
    nodes[at + NODE_SERIAL] = serial;
    nodes[at + NODE_SOURCE] = source;
    return this.nodeCount++;
  }

  setValue(node: number, value: unknown): void {
    // An engine turns an array into a slow dictionary at a store far beyond its end.
    if (node >= this.values.length) this.values.length = 2 * this.nodeCount;
    this.values[node] = value;
  }

  /** Makes a copy the source of a node, in place of its block. */
  adopt(node: number, copy: unknown): void {
    this.nodes[node * NODE_WORDS + NODE_SOURCE] = OWNED;
    this.setValue(node, copy);
  }

  /** The number by which `open` knows a layout. */
  addLayout(layout: Layout, shape?: Shape): number {
    const { layouts, shapes } = this;
    const last = layouts.length - 1;
    if (last >= 0 && layouts[last] === layout && shapes[last] === shape) return last;
    shapes[last + 1] = shape;
    return layouts.push(layout) - 1;
  }

  /** Gives a node `length` words, and returns the first. Its edges are those that are added from now on. */
  open(node: number, layout: number, length: number): number {
    const { nodes, wordCount } = this;
    const at = node * NODE_WORDS;
    if (wordCount + length > this.words.length) this.growWords(node, length);
    nodes[at + FIRST_WORD] = wordCount;
    nodes[at + END_WORD] = this.wordCount = wordCount + length;
    nodes[at + FIRST_EDGE] = nodes[at + END_EDGE] = this.edgeCount;
    nodes[at + NODE_LAYOUT] = layout;
    return wordCount;
  }

  /** Opens a node with the words and the layout of `old`, which the two then share. */
  openLike(node: number, old: number): void {
    this.open(node, this.field(old, NODE_LAYOUT), 0);
    this.nodes[node * NODE_WORDS + FIRST_WORD] = this.field(old, FIRST_WORD);
    this.nodes[node * NODE_WORDS + END_WORD] = this.field(old, END_WORD);
  }

  /** Fresh memory is slow, so it makes room in one step for the nodes that wait, which are mostly like this one. */
  private growWords(node: number, length: number): void {
    const waiting = this.nodeCount - node - 1;
    this.useWords(grown(this.words, this.wordCount + length + (length <= USUAL_WORDS ? waiting * length : 0)));
  }

  private useWords(words: Int32Array): void {
    if (words === this.words) return;
    this.floats = new Float64Array(words.buffer);
    this.words = words;
  }

  /** Makes room for `count` more nodes and edges in one step. */
  expect(count: number): void {
    const nodeWords = (this.nodeCount + count) * NODE_WORDS;
    if (nodeWords > this.nodes.length) this.nodes = grown(this.nodes, nodeWords);
    if (this.edgeCount + count > this.edges.length) this.edges = grown(this.edges, this.edgeCount + count);
  }

  /** Opens a node of `length` bytes, and returns the word at which they begin. Their last pair of words is zeroed. */
  openBytes(node: number, layout: number, length: number, form: number): number {
    const first = this.open(node, layout, BYTES_HEAD + 2 * Math.ceil(length / 8));
    const { words, wordCount } = this;
    words[wordCount - 2] = words[wordCount - 1] = 0;
    words[first] = length;
    words[first + 1] = form;
    return first + BYTES_HEAD;
  }

  /** The bytes of a node, in place. */
  bytesOf(node: number): Uint8Array {
    const first = this.field(node, FIRST_WORD);
    return new Uint8Array(this.words.buffer, 4 * (first + BYTES_HEAD), this.words[first] >>> 0);
  }

  /** Adds an edge from the node that was opened last, and returns its number within that node. */
  addEdge(node: number, target: number): number {
    const edge = this.edgeCount++;
    if (edge === this.edges.length) this.edges = grown(this.edges, edge + 1);
    this.edges[edge] = target;
    this.nodes[node * NODE_WORDS + END_EDGE] = edge + 1;
    return edge - this.field(node, FIRST_EDGE);
  }

  /** Gives back the memory that a much larger selection needed. */
  trim(): void {
    this.nodes = trimmed(this.nodes, this.nodeCount * NODE_WORDS);
    this.useWords(trimmed(this.words, this.wordCount));
    this.edges = trimmed(this.edges, this.edgeCount);
  }

  /** Lets the engine collect the parts of older snapshots: the values of the nodes that are 0 in `reached`. */
  releaseValues(reached: Uint8Array): void {
    for (let node = 0; node < reached.length; node++) if (reached[node] === 0) this.values[node] = undefined;
  }

  /** Lets `findByBlock` find every node so far. */
  indexBlocks(): void {
    const { nodeCount } = this;
    if (nodeCount > this.index.nextLinks.length) {
      const length = 2 ** (32 - Math.clz32(nodeCount + (nodeCount >> 2)));
      this.index = { firstLinks: new Int32Array(length), nextLinks: new Int32Array(length), indexedCount: 0 };
    }
    const { firstLinks, nextLinks, indexedCount } = this.index;
    for (let node = indexedCount; node < nodeCount; node++) {
      if (this.field(node, NODE_SERIAL) === 0) continue;
      const bucket = bucketOf(this.field(node, NODE_SOURCE), firstLinks);
      nextLinks[node] = firstLinks[bucket];
      firstLinks[bucket] = node + 1;
    }
    this.index.indexedCount = nodeCount;
  }

  /** The node of a block that has a serial, among those that are not 0 in `wanted`, or NONE. */
  findByBlock(block: number, wanted: Uint8Array): number {
    const { firstLinks, nextLinks } = this.index;
    let node = firstLinks[bucketOf(block, firstLinks)] - 1;
    while (node !== NONE && (this.field(node, NODE_SOURCE) !== block || !wanted[node])) node = nextLinks[node] - 1;
    return node;
  }
}

/** Neighbours in the heap get neighbouring buckets, which the processor has in its cache. */
function bucketOf(block: number, { length }: Int32Array): number {
  return ((block >> 2) + (block >> (33 - Math.clz32(length)))) & (length - 1);
}
