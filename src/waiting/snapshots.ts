/**
 * Makes a frozen snapshot from a new copy, with every part that has not changed taken from the snapshot before it. Each
 * old part is taken at most once, so objects that were distinct stay distinct.
 */
import { ARRAY, DATE, MAP, SET } from "../memory/blocks";
import { MAP_REFUSALS, override, readOnlyDate, SET_REFUSALS } from "../reading/lazy/frozen-built-ins";
import { Node, outlineOf, SEALED } from "./outline";

type Pair = [node: Node, old: Node | undefined];

function isFree(old: unknown): old is Node {
  return old instanceof Node && old.twin === undefined;
}

/** Whether two nodes are alike, apart from the objects in them. */
function isAlikeOnTop(node: Node, old: Node): boolean {
  const { keys, parts, bytes } = old;
  return (
    node.type === old.type &&
    node.parts.length === parts.length &&
    node.keys.length === keys.length &&
    node.keys.every((key, index) => key === keys[index]) &&
    node.parts.every((part, at) => (part instanceof Node ? parts[at] instanceof Node : Object.is(part, parts[at]))) &&
    node.bytes?.length === bytes?.length &&
    (node.bytes?.every((byte, index) => byte === bytes![index]) ?? true)
  );
}

/** Makes twins of two nodes and of all that they reach, if they are alike throughout. */
function tryToPair(start: Node, oldStart: unknown): boolean {
  if (start.twin !== undefined || start.differs || !isFree(oldStart) || start.hash !== oldStart.hash) return false;
  const paired: Node[] = [];
  const parents: number[] = [];
  const pair = (node: Node, old: Node, parent: number): boolean => {
    if (node.twin === old) return true;
    if (node.twin !== undefined || old.twin !== undefined || node.differs || !isAlikeOnTop(node, old)) return false;
    node.twin = old;
    old.twin = node;
    paired.push(node);
    parents.push(parent);
    return true;
  };
  if (!pair(start, oldStart, -1)) return false;
  // The list grows as it is gone through.
  for (let index = 0; index < paired.length; index++) {
    const { parts, twin } = paired[index];
    if (parts.every((part, at) => !(part instanceof Node) || pair(part, twin!.parts[at] as Node, index))) continue;
    for (const node of paired) node.twin = node.twin!.twin = undefined;
    // Trying each of these again would take quadratic time.
    for (let above = index; above >= 0; above = parents[above]) paired[above].differs = true;
    return false;
  }
  return true;
}

/** Pairs the objects in a list with old ones: in the same place, or else moved. The rest are taken to be in order. */
function pairElements({ parts }: Node, old: Node): Pair[] {
  const nodes = parts.filter((part, index): part is Node => part instanceof Node && !tryToPair(part, old.parts[index]));
  const byHash = new Map<number, Node[]>();
  for (const free of old.parts.filter(isFree).reverse()) {
    if (byHash.has(free.hash)) byHash.get(free.hash)!.push(free);
    else byHash.set(free.hash, [free]);
  }
  const changed = nodes.filter((node) => node.twin === undefined && !tryToPair(node, byHash.get(node.hash)?.pop()));
  const left = old.parts.filter(isFree);
  return changed.map((node, index) => [node, left[index]]);
}

/** Calls `visit` with each part that has a key which is no object. */
function forEachKeyed({ kind, keys, parts }: Node, visit: (part: unknown, key: unknown) => void): void {
  if (kind !== MAP) return keys.forEach((key, index) => visit(parts[index], key));
  for (let at = 0; at < parts.length; at += 2) if (!(parts[at] instanceof Node)) visit(parts[at + 1], parts[at]);
}

/** Finds twins for the parts of a node that differs. It returns the others, each with the old part that it replaces. */
function pairParts(node: Node, old: Node): Pair[] {
  if (node.kind === ARRAY || node.kind === SET) return pairElements(node, old);
  const byKey = new Map<unknown, Node>();
  forEachKeyed(old, (part, key) => isFree(part) && byKey.set(key, part));
  const changed: Pair[] = [];
  forEachKeyed(node, (part, key) => {
    if (part instanceof Node && !tryToPair(part, byKey.get(key))) changed.push([part, byKey.get(key)]);
  });
  const hasObjectKeys = node.kind === MAP && node.parts.some((part, at) => at % 2 === 0 && part instanceof Node);
  return hasObjectKeys ? pairElements(node, old).concat(changed) : changed;
}

function valueOf(part: unknown): unknown {
  return part instanceof Node ? part.value : part;
}

/** Puts the final values of a node's parts in its object, and freezes that. */
function finish({ value, kind, keys, parts }: Node): void {
  if (Object.isFrozen(value)) return;
  if (kind === MAP) {
    const map = value as Map<unknown, unknown>;
    map.clear();
    for (let at = 0; at < parts.length; at += 2) map.set(valueOf(parts[at]), valueOf(parts[at + 1]));
    override(map, MAP_REFUSALS);
  } else if (kind === SET) {
    const set = value as Set<unknown>;
    set.clear();
    for (const part of parts) set.add(valueOf(part));
    override(set, SET_REFUSALS);
  }
  keys.forEach((key, index) => {
    if (parts[index] instanceof Node) Reflect.set(value, key, parts[index].value);
  });
  Object.freeze(value);
}

/** Pairs what it can, and returns the other nodes whose objects belong to the snapshot. */
function findChanged(root: Node, oldRoot: Node | undefined): Node[] {
  const changed: Node[] = [];
  const pending: Pair[] = tryToPair(root, oldRoot) ? [] : [[root, oldRoot]];
  for (let pair = pending.pop(); pair; pair = pending.pop()) {
    const [node, old] = pair;
    if (node.twin !== undefined || node.isListed || node.kind === SEALED) continue;
    node.differs = node.isListed = true;
    changed.push(node);
    for (const part of node.parts) if (part instanceof Node) pending.push([part, undefined]);
    // These come off the list first.
    if (old?.kind === node.kind) for (const next of pairParts(node, old)) pending.push(next);
  }
  return changed;
}

export class Snapshot<T> {
  readonly value: T;
  private readonly root: Node;

  /** It takes `copy` over. */
  constructor(copy: T, previous: Snapshot<T> | undefined) {
    const nodes = outlineOf([copy]);
    const changed = findChanged(nodes[0], previous?.root);
    for (const node of nodes) {
      if (node.twin === undefined) continue;
      node.value = node.twin.value;
      node.bytes = node.twin.bytes;
      node.twin = undefined;
    }
    for (const node of changed) if (node.kind === DATE) node.value = readOnlyDate(node.parts[0] as number, true);
    for (const node of changed) finish(node);
    this.root = nodes[0];
    this.value = (this.root.value as T[])[0];
  }
}
