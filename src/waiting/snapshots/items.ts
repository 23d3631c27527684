/** The items of a container's node, as the search for twins compares them. */
import { MAP } from "../../memory/blocks";
import { emptyGraph, type Graph, hashOfSlot } from "./graph";
import { hashOfText } from "./layouts";
import { END_WORD, FIRST_WORD, NODE_HASH, NODE_SERIAL, NONE, type Outline } from "./outline";

/** The nodes that two looks have in common. */
export class Kept {
  private readonly end: number;
  private readonly reached: Uint8Array;

  constructor(graph: Graph, before: Graph) {
    this.end = graph.outline === before.outline ? graph.root : 0;
    this.reached = graph.reached;
  }

  has(node: number): boolean {
    return node < this.end && this.reached[node] === 1;
  }
}

/** The elements, members, entries or properties of a node, in one form. */
export class Items {
  static readonly specimen = new Items(emptyGraph().outline, 0);

  readonly count: number;
  /** Slots for each item. */
  readonly width: number;
  private readonly keys: readonly string[] | undefined;
  private readonly firstWord: number;

  constructor(
    private readonly outline: Outline,
    private readonly node: number,
  ) {
    const { kind, keys } = outline.layoutOf(node);
    this.keys = keys;
    this.width = kind === MAP ? 2 : 1;
    this.firstWord = outline.field(node, FIRST_WORD);
    this.count = keys?.length ?? (outline.field(node, END_WORD) - this.firstWord) >> this.width;
  }

  /** The node in one of an item's slots, or NONE. */
  nodeAt(item: number, slot: number): number {
    return this.outline.partAt(this.node, this.firstWord + 2 * (item * this.width + slot));
  }

  /** Whether an item has a node that was not kept. */
  needsPairing(item: number, kept: Kept): boolean {
    const first = this.nodeAt(item, 0);
    if (first !== NONE && !kept.has(first)) return true;
    const second = this.width === 1 ? NONE : this.nodeAt(item, 1);
    return second !== NONE && !kept.has(second);
  }

  /** The hash of an item's key, or of the item if it has none. */
  hashAt(item: number): number {
    if (this.keys !== undefined) return hashOfText(this.keys[item]);
    const node = this.nodeAt(item, 0);
    if (node !== NONE) return this.outline.field(node, NODE_HASH);
    const word = this.firstWord + 2 * item * this.width;
    return hashOfSlot(this.outline.words[word], this.outline.words[word + 1]);
  }

  /** Whether an item seems to be the one that `old` has in the same place. */
  isInPlace(item: number, old: Items): boolean {
    if (this.keys !== undefined) return this.keys[item] === old.keys?.[item];
    if (isSameBlock(this.outline, this.nodeAt(item, 0), old.outline, old.nodeAt(item, 0))) return true;
    return this.hashAt(item) === old.hashAt(item);
  }
}

export function isSameBlock(outline: Outline, node: number, before: Outline, old: number): boolean {
  if (node === NONE || old === NONE) return false;
  const serial = outline.field(node, NODE_SERIAL);
  return serial !== 0 && serial === before.field(old, NODE_SERIAL);
}
