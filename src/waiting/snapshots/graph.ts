/** The nodes of an outline that one look reaches, in order and with their hashes. */
import { mix } from "../../mix";
import { LIST } from "./layouts";
import {
  BORROWED,
  END_EDGE,
  END_WORD,
  FIRST_EDGE,
  FIRST_WORD,
  NODE_HASH,
  NODE_LAYOUT,
  NODE_WORDS,
  Outline,
  startOf,
} from "./outline";

export interface Graph {
  readonly outline: Outline;
  /** A list of just the selection. The look recorded the nodes from here on, and kept any before. */
  readonly root: number;
  /** Each node follows its parts, as far as cycles allow. */
  readonly order: Int32Array;
  /** By node: 1 if it is in `order`. */
  readonly reached: Uint8Array;
  /** About as many words as these nodes take. */
  readonly size: number;
}

const { imul } = Math;

export function hashOfSlot(low: number, high: number): number {
  return (low + imul(high ^ (high >>> 16), 0x85ebca6b)) | 0;
}

function hashWords({ nodes, words, layouts, nodeCount }: Outline, root: number): void {
  for (let at = root * NODE_WORDS, last = nodeCount * NODE_WORDS; at < last; at += NODE_WORDS) {
    let { hash } = layouts[nodes[at + NODE_LAYOUT]];
    for (let word = nodes[at + FIRST_WORD], end = nodes[at + END_WORD]; word < end; word += 2) {
      hash = mix(hash, hashOfSlot(words[word], words[word + 1]));
    }
    nodes[at + NODE_HASH] = hash;
  }
}

function hashParts({ nodes, edges }: Outline, at: number): void {
  let hash = nodes[at + NODE_HASH];
  for (let edge = nodes[at + FIRST_EDGE], end = nodes[at + END_EDGE]; edge < end; edge++) {
    hash = mix(hash, nodes[edges[edge] * NODE_WORDS + NODE_HASH]);
  }
  nodes[at + NODE_HASH] = hash;
}

/** Goes through the nodes depth first, and hashes those from `root` on, which have just been recorded. */
export function finishGraph(outline: Outline, root: number): Graph {
  hashWords(outline, root);
  const { nodes, edges, nodeCount } = outline;
  // The finished nodes fill it from the start, and the path to the node in hand from the end.
  const order = new Int32Array(nodeCount);
  const reached = new Uint8Array(nodeCount);
  /** For each node on the path, the edge that was followed from it. */
  const followed = new Int32Array(nodeCount);
  let finished = 0;
  let size = NODE_WORDS;
  let top = nodeCount;
  reached[root] = 1;
  for (let node = root, edge = nodes[root * NODE_WORDS + FIRST_EDGE]; ;) {
    const at = node * NODE_WORDS;
    const end = nodes[at + END_EDGE];
    let part = 0;
    for (; edge < end; edge++) {
      part = edges[edge];
      if (reached[part] === 1) continue;
      reached[part] = 1;
      const partAt = part * NODE_WORDS;
      size += NODE_WORDS + nodes[partAt + END_WORD] - nodes[partAt + FIRST_WORD] + 1;
      if (nodes[partAt + FIRST_EDGE] !== nodes[partAt + END_EDGE]) break;
      order[finished++] = part;
    }
    if (edge < end) {
      order[--top] = node;
      followed[nodeCount - 1 - top] = edge;
      node = part;
      edge = nodes[node * NODE_WORDS + FIRST_EDGE];
      continue;
    }
    if (node >= root) hashParts(outline, at);
    order[finished++] = node;
    if (top === nodeCount) return { outline, root, order: startOf(order, finished), reached, size };
    edge = followed[nodeCount - 1 - top] + 1;
    node = order[top++];
  }
}

/** That of an empty list, for specimens. */
export function emptyGraph(): Graph {
  const outline = new Outline();
  outline.open(outline.addNode(BORROWED, 0), outline.addLayout(LIST), 0);
  return finishGraph(outline, 0);
}
