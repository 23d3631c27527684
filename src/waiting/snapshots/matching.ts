/**
 * Finds the nodes of an outline that have not changed since the outline before it. Such a node gets a twin: an old node
 * with the same words, whose parts are the twins of its own. No old node is the twin of two, so objects that were
 * distinct stay distinct.
 *
 * It first proposes twins from the root down, by place, hash and serial. Those are guesses, and a wrong one only makes a
 * part be copied again. It then takes back every twin whose parts do not agree, and those of all that reach it.
 */
import { MAP } from "../../memory/blocks";
import { REF } from "../../values/slots";
import { hashOfText, SEALED } from "./layouts";
import {
  END_EDGE,
  END_WORD,
  FIRST_EDGE,
  FIRST_WORD,
  hashOfSlot,
  NODE_HASH,
  NODE_SERIAL,
  NONE,
  type Outline,
} from "./outline";

/** Items by a hash. Those with the same hash are taken in the reverse of the order in which they were added. */
class Lookup {
  private readonly heads: Int32Array;
  /** For each entry: its hash, its item, and the next entry of its bucket. Entry 0 is none. */
  private readonly entries: Int32Array;
  private readonly shift: number;
  private end = 3;

  constructor(most: number) {
    this.shift = Math.clz32(most | 1);
    this.heads = new Int32Array(2 ** (32 - this.shift));
    this.entries = new Int32Array(3 * most + 3);
  }

  private bucketOf(hash: number): number {
    return Math.imul(hash, 0x9e3779b1) >>> this.shift;
  }

  add(hash: number, item: number): void {
    const { heads, entries, end } = this;
    const bucket = this.bucketOf(hash);
    entries[end] = hash;
    entries[end + 1] = item;
    entries[end + 2] = heads[bucket];
    heads[bucket] = end;
    this.end += 3;
  }

  take(hash: number): number {
    const { heads, entries } = this;
    const bucket = this.bucketOf(hash);
    for (let before = 0, entry = heads[bucket]; entry !== 0; before = entry, entry = entries[entry + 2]) {
      if (entries[entry] !== hash) continue;
      if (before === 0) heads[bucket] = entries[entry + 2];
      else entries[before + 2] = entries[entry + 2];
      return entries[entry + 1];
    }
    return NONE;
  }
}

/** The elements, members, entries or properties of a node, in one form. */
class Items {
  readonly count: number;
  /** Slots for each item. */
  readonly width: number;
  private readonly keys: readonly string[] | undefined;
  private readonly firstWord: number;
  private readonly firstEdge: number;

  constructor(
    private readonly outline: Outline,
    node: number,
  ) {
    const { kind, keys } = outline.layoutOf(node);
    this.keys = keys;
    this.width = kind === MAP ? 2 : 1;
    this.firstWord = outline.field(node, FIRST_WORD);
    this.firstEdge = outline.field(node, FIRST_EDGE);
    this.count = keys?.length ?? (outline.field(node, END_WORD) - this.firstWord) >> this.width;
  }

  /** The node in one of an item's slots, or NONE. */
  nodeAt(item: number, slot: number): number {
    const { words, edges } = this.outline;
    const word = this.firstWord + 2 * (item * this.width + slot);
    return words[word + 1] === REF ? edges[this.firstEdge + words[word]] : NONE;
  }

  hasNode(item: number): boolean {
    return this.nodeAt(item, 0) !== NONE || this.nodeAt(item, this.width - 1) !== NONE;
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
    return (
      this.hashAt(item) === old.hashAt(item) ||
      isSameBlock(this.outline, this.nodeAt(item, 0), old.outline, old.nodeAt(item, 0))
    );
  }
}

function isSameBlock(outline: Outline, node: number, before: Outline, old: number): boolean {
  if (node === NONE || old === NONE) return false;
  const serial = outline.field(node, NODE_SERIAL);
  return serial !== 0 && serial === before.field(old, NODE_SERIAL);
}

// How far a node has got. Each step is taken once, so the search is linear however many parents a node has.
/** Its parts have been proposed, or for an old node, proposed to. */
const SEARCHED = 1;
/** It has met the old node of its own block, or for an old node, it is a twin. */
const DECIDED = 2;

class Matching {
  readonly twins: Int32Array;
  private readonly progress: Uint8Array;
  private readonly oldProgress: Uint8Array;
  // Proposals, each a node and then an old one. A surer list is emptied first, so that no guess takes another's twin.
  /** Of the same block, or the parts of twins. */
  private readonly sure: number[] = [];
  /** With the same hash. */
  private readonly likely: number[] = [];
  /** A node and the old one that it replaces, or NONE. */
  private readonly replacements: number[] = [0, 0];
  private oldBySerial: Lookup | undefined = undefined;

  constructor(
    private readonly outline: Outline,
    private readonly before: Outline,
  ) {
    this.twins = new Int32Array(outline.nodeCount).fill(NONE);
    this.progress = new Uint8Array(outline.nodeCount);
    this.oldProgress = new Uint8Array(before.nodeCount);
  }

  search(): void {
    const { sure, likely, replacements } = this;
    for (;;) {
      const list = sure.length > 0 ? sure : likely.length > 0 ? likely : replacements;
      if (list.length === 0) return;
      const old = list.pop()!;
      const node = list.pop()!;
      if (this.twins[node] !== NONE || this.progress[node] & DECIDED) continue;
      if (list !== replacements) {
        if (!this.tryToPair(node, old)) replacements.push(node, old);
      } else if (!this.tryToPair(node, this.findOwnBlock(node))) {
        this.proposeParts(node, old);
      }
    }
  }

  private propose(node: number, old: number): void {
    if (node === NONE) return;
    if (isSameBlock(this.outline, node, this.before, old)) this.sure.push(node, old);
    else if (old !== NONE && this.hasSameHash(node, old)) this.likely.push(node, old);
    else this.replacements.push(node, old);
  }

  private hasSameHash(node: number, old: number): boolean {
    return this.outline.field(node, NODE_HASH) === this.before.field(old, NODE_HASH);
  }

  /** The old node of the same block, wherever that was, or NONE. */
  private findOwnBlock(node: number): number {
    const serial = this.outline.field(node, NODE_SERIAL);
    if (serial === 0) return NONE;
    if (this.oldBySerial === undefined) {
      const { before } = this;
      this.oldBySerial = new Lookup(before.nodeCount);
      for (let old = 0; old < before.nodeCount; old++) {
        const own = before.field(old, NODE_SERIAL);
        if (own !== 0 && (this.oldProgress[old] & DECIDED) === 0) this.oldBySerial.add(own, old);
      }
    }
    return this.oldBySerial.take(serial);
  }

  /** False if `old` is taken, or is neither equal to the node nor its earlier state. */
  private tryToPair(node: number, old: number): boolean {
    if (old === NONE || this.oldProgress[old] & DECIDED) return false;
    const { outline, before } = this;
    const isAlike = this.isAlike(node, old);
    const seemsEqual = isAlike && this.hasSameHash(node, old);
    if (!seemsEqual && !isSameBlock(outline, node, before, old)) return false;
    this.progress[node] |= DECIDED;
    // In a cycle, the hash of an unchanged node depends on where the cycle was entered.
    if (isAlike) {
      this.twins[node] = old;
      this.oldProgress[old] |= DECIDED;
    }
    if (seemsEqual) {
      const end = outline.field(node, END_EDGE);
      for (let edge = outline.field(node, FIRST_EDGE), oldEdge = before.field(old, FIRST_EDGE); edge < end; edge++) {
        this.sure.push(outline.edges[edge], before.edges[oldEdge++]);
      }
    } else {
      this.proposeParts(node, old);
    }
    return true;
  }

  /** Whether two nodes are equal, apart from where their edges lead. */
  private isAlike(node: number, old: number): boolean {
    const { outline, before } = this;
    const first = outline.field(node, FIRST_WORD);
    const length = outline.field(node, END_WORD) - first;
    const oldFirst = before.field(old, FIRST_WORD);
    if (before.field(old, END_WORD) - oldFirst !== length) return false;
    const { words } = outline;
    const oldWords = before.words;
    for (let offset = 0; offset < length; offset++)
      if (words[first + offset] !== oldWords[oldFirst + offset]) return false;
    return outline.layoutOf(node).equals(before.layoutOf(old));
  }

  /** Proposes old nodes for the parts of a node that has changed, from among the parts of `old` if that is of its kind. */
  private proposeParts(node: number, old: number): void {
    const { outline, before } = this;
    const first = outline.field(node, FIRST_EDGE);
    const end = outline.field(node, END_EDGE);
    if (first === end || this.progress[node] & SEARCHED) return;
    this.progress[node] |= SEARCHED;
    const { kind } = outline.layoutOf(node);
    if (kind === SEALED) return;
    if (old === NONE || this.oldProgress[old] & SEARCHED || before.layoutOf(old).kind !== kind) {
      for (let edge = first; edge < end; edge++) this.propose(outline.edges[edge], NONE);
    } else {
      this.oldProgress[old] |= SEARCHED;
      this.proposeItems(new Items(outline, node), new Items(before, old));
    }
  }

  private proposeItems(items: Items, oldItems: Items): void {
    const strays: number[] = [];
    const oldStrays: number[] = [];
    for (let item = 0; item < items.count || item < oldItems.count; item++) {
      if (item < items.count && item < oldItems.count && items.isInPlace(item, oldItems)) {
        this.proposeItem(items, item, oldItems, item);
        continue;
      }
      if (item < items.count && items.hasNode(item)) strays.push(item);
      if (item < oldItems.count && oldItems.hasNode(item)) oldStrays.push(item);
    }
    if (strays.length > 0) this.proposeStrays(items, strays, oldItems, oldStrays);
  }

  /** Items that are not in their old places have moved, or else replace the old ones that are left, in order. */
  private proposeStrays(items: Items, strays: number[], oldItems: Items, oldStrays: number[]): void {
    const lookup = new Lookup(oldStrays.length);
    for (let index = oldStrays.length - 1; index >= 0; index--) lookup.add(oldItems.hashAt(oldStrays[index]), index);
    const unmoved = strays.filter((item) => {
      const index = lookup.take(items.hashAt(item));
      if (index === NONE) return true;
      this.proposeItem(items, item, oldItems, oldStrays[index]);
      oldStrays[index] = NONE;
      return false;
    });
    const left = oldStrays.filter((item) => item !== NONE);
    unmoved.forEach((item, index) => this.proposeItem(items, item, oldItems, index < left.length ? left[index] : NONE));
  }

  private proposeItem(items: Items, item: number, oldItems: Items, oldItem: number): void {
    for (let slot = 0; slot < items.width; slot++) {
      this.propose(items.nodeAt(item, slot), oldItem === NONE ? NONE : oldItems.nodeAt(oldItem, slot));
    }
  }

  /** Takes back each twin whose parts are not the twins of the node's own, and the twins of all that reach that node. */
  confirm(): void {
    const { outline, before, twins } = this;
    const changed: number[] = [];
    // The edges that lead to each node, as lists. A link is one more than an edge, or 0.
    const firstLinks = new Int32Array(outline.nodeCount);
    const nextLinks = new Int32Array(outline.edgeCount);
    const parents = new Int32Array(outline.edgeCount);
    const takeBack = (node: number): void => {
      if (twins[node] !== NONE) changed.push(node);
      twins[node] = NONE;
    };
    for (let node = 0; node < outline.nodeCount; node++) {
      const first = outline.field(node, FIRST_EDGE);
      const end = outline.field(node, END_EDGE);
      for (let edge = first; edge < end && twins[node] !== NONE; edge++) {
        const part = outline.edges[edge];
        if (twins[part] !== before.edges[before.field(twins[node], FIRST_EDGE) + edge - first]) takeBack(node);
        parents[edge] = node;
        nextLinks[edge] = firstLinks[part];
        firstLinks[part] = edge + 1;
      }
    }
    while (changed.length > 0) {
      for (let link = firstLinks[changed.pop()!]; link !== 0; link = nextLinks[link - 1]) takeBack(parents[link - 1]);
    }
  }
}

/** For each node of `outline`, its twin in `before`, or NONE if it has changed. */
export function findTwins(outline: Outline, before: Outline): Int32Array {
  const matching = new Matching(outline, before);
  matching.search();
  matching.confirm();
  return matching.twins;
}
