/** The outline of a plain copy: a node for each of its objects, in one form whatever their kind, with a hash of its contents. */
import { classify, isObject, isPlainPrototype, listMembers } from "../copy/classify";
import { ObjectMap } from "../copy/object-map";
import { ARRAY, ARRAY_BUFFER, DATE, ERROR, MAP, OBJECT, REGEXP, SET, VIEW } from "../memory/blocks";
import { mix } from "../mix";
import { classOfInstance } from "../state/classes";

/** The kind of an object that is compared, but neither changed nor frozen. */
export const SEALED = -1;

const NO_KEYS: readonly string[] = [];
const number = /* @__PURE__ */ new Float64Array(1);
const numberWords = /* @__PURE__ */ new Int32Array(number.buffer);

export class Node {
  kind: number = SEALED;
  /** Two nodes are alike only if this is the same. */
  type: unknown;
  keys = NO_KEYS;
  /** The values at `keys`, and then a Set's members, a Map's keys and values in turn, or a leaf's contents. */
  parts: unknown[] = [];
  bytes: Uint8Array | undefined = undefined;
  /** It stays 0 until all parts have theirs, so a cycle adds nothing. */
  hash = 0;
  /** The node of the other outline that this one is alike to. */
  twin: Node | undefined = undefined;
  /** It is known to have no twin. */
  differs = false;
  /** It is on the list of those to be frozen. */
  isListed = false;

  constructor(public value: object) {
    this.type = Object.getPrototypeOf(value);
    const registered = classOfInstance(value);
    if (registered?.encode !== undefined) this.parts = [registered.encode(value)];
    else if (Array.isArray(value)) this.takeProperties(ARRAY).push(value.length);
    else if (registered !== undefined || isData(this.type as object | null)) this.takeProperties(OBJECT);
    else this.takeBuiltIn(classify(value));
  }

  private takeProperties(kind: number, keys = Object.keys(this.value)): unknown[] {
    this.kind = kind;
    this.keys = keys;
    return (this.parts = keys.map((key): unknown => Reflect.get(this.value, key)));
  }

  private takeBuiltIn(kind: number): void {
    const { value } = this;
    if (kind === ERROR) {
      this.takeProperties(kind, Object.getOwnPropertyNames(value));
    } else if (kind === MAP || kind === SET) {
      const [keys, values] = listMembers(value, kind);
      this.parts = values === undefined ? keys : keys.flatMap((key, index) => [key, values[index]]);
      if (value.constructor === Map || value.constructor === Set) this.kind = kind;
    } else if (kind === DATE) {
      this.parts = [(value as Date).getTime()];
      if (value.constructor === Date) this.kind = kind;
    } else if (kind === REGEXP) {
      this.parts = [String(value)];
    } else if (kind === VIEW) {
      const view = value as ArrayBufferView;
      this.bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    } else if (kind === ARRAY_BUFFER) {
      this.bytes = new Uint8Array(value as ArrayBuffer);
    } else {
      // Nothing is known of its contents, so it is alike only to itself.
      this.type = value;
    }
  }
}

function isData(prototype: object | null): boolean {
  return prototype === Object.prototype || prototype === null || isPlainPrototype(prototype);
}

function hashOfPart(part: unknown): number {
  if (part instanceof Node) return part.hash;
  if (typeof part === "number") {
    number[0] = part;
    return part !== part ? 1 : mix(numberWords[0], numberWords[1]);
  }
  if (typeof part === "bigint") return Number(BigInt.asIntN(32, part));
  if (typeof part !== "string") return part === true ? 2 : part === false ? 3 : 4;
  let hash = part.length;
  for (let index = 0; index < part.length; index++) hash = mix(hash, part.charCodeAt(index));
  return hash;
}

function hashOf({ kind, keys, parts, bytes }: Node): number {
  let hash = mix(kind, parts.length);
  if (kind !== ARRAY) for (const key of keys) hash = mix(hash, hashOfPart(key));
  for (const part of parts) hash = mix(hash, hashOfPart(part));
  if (bytes !== undefined) for (let index = 0; index < bytes.length; index++) hash = mix(hash, bytes[index]);
  return hash;
}

/** All the nodes, from that of `value` on. Among their parts, a primitive stands for itself. */
export function outlineOf(value: object): Node[] {
  const nodes = new ObjectMap<Node>();
  const root = new Node(value);
  nodes.set(value, root);
  const all = [root];
  const path = [root];
  const places = [0];
  while (path.length > 0) {
    const node = path[path.length - 1];
    const place = places[places.length - 1]++;
    if (place === node.parts.length) {
      node.hash = hashOf(node);
      path.pop();
      places.pop();
      continue;
    }
    const part = node.parts[place];
    if (!isObject(part)) continue;
    let child = nodes.get(part);
    if (child === undefined) {
      nodes.set(part, (child = new Node(part)));
      all.push(child);
      path.push(child);
      places.push(0);
    }
    node.parts[place] = child;
  }
  return all;
}
