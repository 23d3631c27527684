/**
 * A record of a selection's contents, in words that do not depend on where the contents lie. So two outlines can be
 * compared, whatever was freed or moved between them. Each object and each long string is a node, and node 0 is a list
 * of just the selection.
 *
 *   node:    first word   end of words   first edge   end of edges   hash   serial   source   layout
 *   words:   slots as in a heap, but a reference is (the number of its edge within the node, REF)
 *            or, for text and binary data:   length in bytes   form   bytes, and zeros up to an even word
 *   edge:    the node that it leads to
 */
import { mix } from "../../mix";
import type { Layout } from "./layouts";

export const FIRST_WORD = 0;
export const END_WORD = 1;
export const FIRST_EDGE = 2;
export const END_EDGE = 3;
/** Of all that the node reaches. An edge that closes a cycle adds nothing. */
export const NODE_HASH = 4;
/** That of its block, or 0. It only guides the search for an equal node, so one that is used again does no harm. */
export const NODE_SERIAL = 5;
/** The address of its block, or one of the three sources below. */
export const NODE_SOURCE = 6;
const NODE_LAYOUT = 7;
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

const { imul } = Math;

function grown(array: Int32Array, needed: number): Int32Array {
  const larger = new Int32Array(Math.max(2 * array.length, withSlack(needed)));
  larger.set(array);
  return larger;
}

function withSlack(length: number): number {
  return 2 * Math.ceil((length + length / 16) / 2) + FEWEST_WORDS;
}

function trimmed(array: Int32Array, used: number): Int32Array {
  return array.length > withSlack(withSlack(used)) ? array.slice(0, withSlack(used)) : array;
}

export type Storage = Pick<Outline, "nodes" | "words" | "edges">;

export class Outline {
  nodes: Int32Array;
  words: Int32Array;
  edges: Int32Array;
  nodeCount = 0;
  wordCount = 0;
  edgeCount = 0;
  readonly layouts: Layout[] = [];
  /** By node: its ordinary value until it is recorded, then any that is to be kept, and at last its value in the snapshot. */
  readonly values: unknown[];

  /** It takes over the memory of `spent`, or else starts with as much as `model` needed. */
  constructor(spent: Storage | undefined, model: Outline | undefined) {
    this.nodes = spent?.nodes ?? new Int32Array(model?.nodes.length ?? FEWEST_WORDS);
    this.words = spent?.words ?? new Int32Array(model?.words.length ?? FEWEST_WORDS);
    this.edges = spent?.edges ?? new Int32Array(model?.edges.length ?? FEWEST_WORDS);
    this.values = new Array(model?.nodeCount ?? 0);
  }

  field(node: number, offset: number): number {
    return this.nodes[node * NODE_WORDS + offset];
  }

  layoutOf(node: number): Layout {
    return this.layouts[this.field(node, NODE_LAYOUT)];
  }

  /** A node whose contents are recorded later, by `open`. */
  addNode(source: number, serial: number): number {
    const at = this.nodeCount * NODE_WORDS;
    if (at + NODE_WORDS > this.nodes.length) this.nodes = grown(this.nodes, at + NODE_WORDS);
    const { nodes } = this;
    nodes[at + NODE_HASH] = 0;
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
  addLayout(layout: Layout): number {
    const { layouts } = this;
    return layouts.at(-1) === layout ? layouts.length - 1 : layouts.push(layout) - 1;
  }

  /** Gives a node `length` words, and returns the first. Its edges are those that are added from now on. */
  open(node: number, layout: number, length: number): number {
    const { nodes, wordCount } = this;
    const at = node * NODE_WORDS;
    if (wordCount + length > this.words.length) this.words = grown(this.words, wordCount + length);
    nodes[at + FIRST_WORD] = wordCount;
    nodes[at + END_WORD] = this.wordCount = wordCount + length;
    nodes[at + FIRST_EDGE] = nodes[at + END_EDGE] = this.edgeCount;
    nodes[at + NODE_LAYOUT] = layout;
    return wordCount;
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

  /** Hashes every node. It returns them in an order in which each follows its parts, as far as cycles allow. */
  finish(): Int32Array {
    const { nodeCount } = this;
    const nodes = (this.nodes = trimmed(this.nodes, nodeCount * NODE_WORDS));
    const edges = (this.edges = trimmed(this.edges, this.edgeCount));
    this.words = trimmed(this.words, this.wordCount);
    this.values.length = nodeCount;
    // The finished nodes fill it from the start, and the path to the node in hand from the end.
    const order = new Int32Array(nodeCount);
    /** For each node that was reached, one more than its next edge. */
    const cursors = new Int32Array(nodeCount);
    cursors[0] = 1;
    for (let finished = 0, top = nodeCount - 1; top < nodeCount;) {
      const node = order[top];
      const end = nodes[node * NODE_WORDS + END_EDGE];
      let edge = cursors[node] - 1;
      while (edge < end && cursors[edges[edge]] !== 0) edge++;
      if (edge < end) {
        const part = (order[--top] = edges[edge]);
        cursors[node] = edge + 2;
        cursors[part] = nodes[part * NODE_WORDS + FIRST_EDGE] + 1;
      } else {
        nodes[node * NODE_WORDS + NODE_HASH] = this.hashOf(node);
        order[finished++] = node;
        top++;
      }
    }
    return order;
  }

  private hashOf(node: number): number {
    const { nodes, words, edges } = this;
    const at = node * NODE_WORDS;
    let { hash } = this.layoutOf(node);
    for (let word = nodes[at + FIRST_WORD], end = nodes[at + END_WORD]; word < end; word += 2) {
      hash = mix(hash, hashOfSlot(words[word], words[word + 1]));
    }
    for (let edge = nodes[at + FIRST_EDGE], end = nodes[at + END_EDGE]; edge < end; edge++) {
      hash = mix(hash, nodes[edges[edge] * NODE_WORDS + NODE_HASH]);
    }
    return hash;
  }
}

export function hashOfSlot(low: number, high: number): number {
  return (low + imul(high ^ (high >>> 16), 0x85ebca6b)) | 0;
}
