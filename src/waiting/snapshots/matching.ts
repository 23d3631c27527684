/**
 * Finds the nodes that were recorded again, and yet have not changed. Such a node gets a twin: a node of the look before
 * with the same words, whose parts are the twins of its own. A kept node is its own twin. No old node is the twin of two,
 * so objects that were distinct stay distinct.
 *
 * It first proposes twins from the root down, by place, hash and serial. Those are guesses, and a wrong one only makes a
 * part be copied again. It then takes back every twin whose parts do not agree, and those of all that reach it.
 */
import { REF } from "../../values/slots";
import { emptyGraph, type Graph } from "./graph";
import { isSameBlock, Items, Kept } from "./items";
import { SEALED } from "./layouts";
import { Lookup } from "./lookup";
import { END_EDGE, END_WORD, FIRST_EDGE, FIRST_WORD, NODE_HASH, NODE_SERIAL, NONE, type Outline } from "./outline";

// How far a node has got. Each step is taken once, so the search is linear however many parents a node has.
/** Its parts have been proposed, or for an old node, proposed to. */
const SEARCHED = 1;
/** It has met the old node of its own block, or for an old node, it is a twin. */
const DECIDED = 2;

class Matching {
  static readonly specimen = new Matching(emptyGraph(), emptyGraph());

  /** Two equal nodes have changed places, and one was kept. Their parent then has a twin only in a new outline. */
  isHindered = false;
  private readonly outline: Outline;
  private readonly before: Outline;
  private readonly root: number;
  private readonly kept: Kept;
  /** By node, from the root on, as is `progress`. */
  readonly twins: Int32Array;
  private readonly progress: Uint8Array;
  private readonly oldProgress: Uint8Array;
  // Proposals, each a node and then an old one. A surer list is emptied first, so that no guess takes another's twin.
  /** Of the same block, or the parts of twins. */
  private readonly sure: number[] = [];
  /** With the same hash. */
  private readonly likely: number[] = [];
  /** A node and the old one that it replaces, or NONE. */
  private readonly replacements: number[];
  private oldBySerial: Lookup | undefined = undefined;

  constructor(
    graph: Graph,
    private readonly oldGraph: Graph,
  ) {
    this.outline = graph.outline;
    this.before = oldGraph.outline;
    this.root = graph.root;
    this.kept = new Kept(graph, oldGraph);
    this.twins = new Int32Array(this.outline.nodeCount - this.root).fill(NONE);
    this.progress = new Uint8Array(this.twins.length);
    this.oldProgress = new Uint8Array(oldGraph.reached.length);
    this.replacements = [graph.root, oldGraph.root];
  }

  search(): void {
    const { sure, likely, replacements } = this;
    for (;;) {
      const list = sure.length > 0 ? sure : likely.length > 0 ? likely : replacements;
      if (list.length === 0) return;
      const old = list.pop()!;
      const node = list.pop()!;
      if (this.progress[node - this.root] & DECIDED) continue;
      if (list !== replacements) {
        if (!this.tryToPair(node, old)) replacements.push(node, old);
      } else if (!this.tryToPair(node, this.findOwnBlock(node))) {
        this.proposeParts(node, old);
      }
    }
  }

  private propose(node: number, old: number): void {
    if (node < this.root) return;
    if (!isSameBlock(this.outline, node, this.before, old)) {
      (old !== NONE && this.hasSameHash(node, old) ? this.likely : this.replacements).push(node, old);
    } else if (this.outline.hasParts(node) || this.hasSameHash(node, old)) {
      this.sure.push(node, old);
    } else {
      // It has changed, and has no parts that could be unchanged.
      this.progress[node - this.root] |= DECIDED;
    }
  }

  private isTaken(old: number): boolean {
    return this.kept.has(old) || (this.oldProgress[old] & DECIDED) !== 0;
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
      const { order } = this.oldGraph;
      const free: number[] = [];
      for (let index = 0; index < order.length; index++) {
        if (!this.isTaken(order[index]) && before.field(order[index], NODE_SERIAL) !== 0) free.push(order[index]);
      }
      this.oldBySerial = new Lookup(free.length);
      for (const old of free) this.oldBySerial.add(before.field(old, NODE_SERIAL), old);
    }
    return this.oldBySerial.take(serial);
  }

  /** False if `old` is taken, or is neither equal to the node nor its earlier state. */
  private tryToPair(node: number, old: number): boolean {
    if (old === NONE || this.isTaken(old)) return false;
    const { outline, before } = this;
    const isAlike = this.isAlike(node, old);
    const seemsEqual = isAlike && this.hasSameHash(node, old);
    if (!seemsEqual && !isSameBlock(outline, node, before, old)) return false;
    this.progress[node - this.root] |= DECIDED;
    // In a cycle, the hash of an unchanged node depends on where the cycle was entered.
    if (isAlike) {
      this.twins[node - this.root] = old;
      this.oldProgress[old] |= DECIDED;
    }
    if (seemsEqual) {
      const end = outline.field(node, END_EDGE);
      for (let edge = outline.field(node, FIRST_EDGE), oldEdge = before.field(old, FIRST_EDGE); edge < end; edge++) {
        const part = outline.edges[edge];
        const oldPart = before.edges[oldEdge++];
        if (part >= this.root && !this.kept.has(oldPart)) this.sure.push(part, oldPart);
        else if (part !== oldPart) this.isHindered = true;
      }
    } else if (!isAlike || !this.tryToProposeInPlace(node, old)) {
      this.proposeParts(node, old);
    }
    return true;
  }

  /** For two nodes that are alike. It gives up at the first part that may have moved. */
  private tryToProposeInPlace(node: number, old: number): boolean {
    const { outline, before } = this;
    const end = outline.field(node, END_EDGE);
    for (let edge = outline.field(node, FIRST_EDGE), oldEdge = before.field(old, FIRST_EDGE); edge < end; edge++) {
      const part = outline.edges[edge];
      const oldPart = before.edges[oldEdge++];
      if (part < this.root) continue;
      if (!isSameBlock(outline, part, before, oldPart) && !this.hasSameHash(part, oldPart)) return false;
      this.propose(part, oldPart);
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
    if (outline === before && first === oldFirst && length > 0) return true;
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
    if (first === end || this.progress[node - this.root] & SEARCHED) return;
    this.progress[node - this.root] |= SEARCHED;
    const { kind, keys } = outline.layoutOf(node);
    if (kind === SEALED) return;
    if (old === NONE || this.oldProgress[old] & SEARCHED || before.layoutOf(old).kind !== kind) {
      for (let edge = first; edge < end; edge++) this.propose(outline.edges[edge], NONE);
    } else {
      this.oldProgress[old] |= SEARCHED;
      if (keys !== undefined && keys === before.layoutOf(old).keys) this.proposeProperties(node, old);
      else this.proposeItems(new Items(outline, node), new Items(before, old));
    }
  }

  /** For two nodes with the same keys. */
  private proposeProperties(node: number, old: number): void {
    const { outline, before } = this;
    const end = outline.field(node, END_WORD);
    for (
      let word = outline.field(node, FIRST_WORD), oldWord = before.field(old, FIRST_WORD);
      word < end;
      word += 2, oldWord += 2
    ) {
      if (outline.words[word + 1] === REF) this.propose(outline.partAt(node, word), before.partAt(old, oldWord));
    }
  }

  private proposeItems(items: Items, oldItems: Items): void {
    const strays: number[] = [];
    const oldStrays: number[] = [];
    for (let item = 0; item < items.count || item < oldItems.count; item++) {
      const isNew = item < items.count && items.needsPairing(item, this.kept);
      const isOld = item < oldItems.count && oldItems.needsPairing(item, this.kept);
      if (isNew && isOld && items.isInPlace(item, oldItems)) {
        this.proposeItem(items, item, oldItems, item);
        continue;
      }
      if (isNew) strays.push(item);
      if (isOld) oldStrays.push(item);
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
    const { outline, before, twins, root } = this;
    const changed: number[] = [];
    // The edges that lead to each node, as chains. A link is one more than a place in `links`, or 0.
    const firstLinks = new Int32Array(twins.length);
    /** For each edge: the node that it leaves, and the next link. */
    const links: number[] = [];
    const takeBack = (index: number): void => {
      if (twins[index] !== NONE) changed.push(index);
      twins[index] = NONE;
    };
    for (let index = 0; index < twins.length; index++) {
      if (twins[index] === NONE) continue;
      const end = outline.field(root + index, END_EDGE);
      let oldEdge = before.field(twins[index], FIRST_EDGE);
      for (let edge = outline.field(root + index, FIRST_EDGE); edge < end && twins[index] !== NONE; edge++) {
        const part = outline.edges[edge];
        if ((part < root ? part : twins[part - root]) !== before.edges[oldEdge++]) takeBack(index);
        else if (part >= root) firstLinks[part - root] = links.push(index, firstLinks[part - root]) - 1;
      }
    }
    while (changed.length > 0) {
      for (let link = firstLinks[changed.pop()!]; link !== 0; link = links[link]) takeBack(links[link - 1]);
    }
  }
}

/**
 * For each node from the root of `graph` on, its twin in `before`, or NONE if it has changed. It is undefined if keeping
 * nodes has hidden that some part is unchanged.
 */
export function findTwins(graph: Graph, before: Graph): Int32Array | undefined {
  const matching = new Matching(graph, before);
  matching.search();
  if (matching.isHindered) return undefined;
  matching.confirm();
  return matching.twins;
}
