/** Records ordinary values in an outline, as the same words that they would give if they were stored. */
import { classify, isObject, isPlainPrototype, listMembers } from "../../copy/classify";
import { ObjectMap } from "../../copy/object-map";
import { ARRAY, ARRAY_BUFFER, DATE, ERROR, MAP, REGEXP, SET, STRING, VIEW } from "../../memory/blocks";
import { classOfInstance } from "../../state/classes";
import { addressOf, type Holder } from "../../state/holder";
import { anyHolderOf, standInOf, viewHolders } from "../../state/holder-lookup";
import { bytesIn, typeOfView } from "../../values/binary";
import { errorsRead } from "../../values/errors";
import { indexIn } from "../../values/named-properties";
import { HOLE, REF, stageConstant, stageNumber, stageShort } from "../../values/slots";
import { suitsDense } from "../../values/sparse-arrays";
import { areSameKeys, Layout, layoutOfObject, LIST, SEALED } from "./layouts";
import { BORROWED, ENCLOSED, NODE_SOURCE, type Outline } from "./outline";

/** Thrown for a selection that can only be recorded from a plain copy of all of it. It never reaches users. */
export const NEEDS_COPY = Symbol();

const BEYOND_LATIN_1 = /[\u0100-\uffff]/;

const { charCodeAt } = String.prototype;

function isPlain(prototype: object | null): boolean {
  return (
    prototype === Object.prototype || prototype === Array.prototype || prototype === null || isPlainPrototype(prototype)
  );
}

export abstract class ValueRecorder {
  /** The slot last staged. */
  low = 0;
  high = 0;
  /** The nodes of ordinary objects, apart from and among those that are enclosed. */
  private met: ObjectMap<number> | undefined = undefined;
  private metEnclosed: ObjectMap<number> | undefined = undefined;
  private lastLayout: Layout | undefined = undefined;

  /** `uncopied` are the objects that an owned copy shares with the program. They are enclosed, so nothing freezes them. */
  constructor(
    protected readonly outline: Outline,
    private readonly uncopied: ReadonlySet<object> | undefined,
  ) {}

  /** The node for a wrapper's block. */
  protected abstract nodeOfWrapper(holder: Holder, block: number): number;

  /** Records a node that has an ordinary value, and adds the nodes of its parts. */
  protected recordValue(node: number): void {
    const value = this.outline.values[node];
    if (typeof value === "string") this.recordText(node, new Layout(STRING), value);
    else if (typeof value === "bigint") this.recordText(node, new Layout(SEALED, "bigint"), value.toString(16));
    else if (isObject(value)) this.recordObject(node, value, this.outline.field(node, NODE_SOURCE));
    else this.recordParts(node, new Layout(SEALED, value), [], ENCLOSED);
  }

  private recordObject(node: number, value: object, source: number): void {
    const prototype = Object.getPrototypeOf(value);
    const registered = classOfInstance(value);
    if (registered?.encode !== undefined) {
      return this.recordParts(node, new Layout(SEALED, prototype), [registered.encode(value)], ENCLOSED);
    }
    if (source === BORROWED && (viewHolders.has(value) || standInOf(value) !== undefined)) throw NEEDS_COPY;
    if (Array.isArray(value)) {
      if (source === BORROWED && !isPlain(prototype)) throw NEEDS_COPY;
      return this.recordArray(node, value, source);
    }
    if (registered === undefined && !isPlain(prototype)) return this.recordBuiltIn(node, value, source);
    const keys = Object.keys(value);
    if (this.lastLayout?.type !== prototype || !areSameKeys(this.lastLayout!.keys, keys)) {
      this.lastLayout = layoutOfObject(prototype, keys);
    }
    this.recordParts(node, this.lastLayout!, propertiesOf(value, keys), source);
  }

  private recordArray(node: number, array: unknown[], source: number): void {
    const keys = Object.keys(array);
    const { length } = array;
    if (!isList(keys, length)) {
      return this.recordParts(node, new Layout(ARRAY, undefined, keys), [...propertiesOf(array, keys), length], source);
    }
    this.recordParts(node, LIST, array, source);
  }

  private recordBuiltIn(node: number, value: object, source: number): void {
    const kind = classify(value);
    const { constructor } = value;
    if (kind === VIEW) return this.recordBytes(node, VIEW, typeOfView(value as DataView), bytesIn(value as DataView));
    if (kind === ARRAY_BUFFER) return this.recordBytes(node, kind, 0, new Uint8Array(value as ArrayBuffer));
    if (kind === REGEXP) return this.recordText(node, new Layout(SEALED, "RegExp"), String(value));
    const isUsual = constructor === Map || constructor === Set || constructor === Date;
    if (source === BORROWED && !isUsual) throw NEEDS_COPY;
    const prototype = Object.getPrototypeOf(value);
    if (kind === ERROR) {
      const keys = Object.getOwnPropertyNames(value);
      return this.recordParts(node, new Layout(ERROR, prototype, keys), propertiesOf(value, keys), source);
    }
    const parts = contentsOf(value, kind);
    if (parts !== undefined && isUsual) return this.recordParts(node, new Layout(kind), parts, source);
    if (source === BORROWED) throw NEEDS_COPY;
    // An object of which nothing is known is alike only to itself.
    this.recordParts(node, new Layout(SEALED, parts === undefined ? value : prototype), parts ?? [], ENCLOSED);
  }

  /** Records a slot for each of `parts`, which are from `source`. */
  protected recordParts(node: number, layout: Layout, parts: readonly unknown[], source: number): void {
    const { outline } = this;
    const { length } = parts;
    const isEnclosed = outline.field(node, NODE_SOURCE) === ENCLOSED;
    const own = isEnclosed ? new Layout(SEALED, layout.type ?? layout.kind, layout.keys) : layout;
    const first = outline.open(node, outline.addLayout(own), 2 * length);
    if (source === BORROWED) outline.values[node] = undefined;
    for (let index = 0; index < length; index++) {
      const part = parts[index];
      if (part === undefined && !(index in parts)) this.put(first + 2 * index, 0, HOLE);
      else this.putValue(node, first + 2 * index, part, source);
    }
  }

  protected putValue(node: number, word: number, value: unknown, source: number): void {
    if (typeof value === "number") stageNumber(this, value);
    else if (typeof value === "boolean" || value === null || value === undefined) stageConstant(this, value);
    else if (typeof value !== "string" || !stageShort(this, value)) {
      return this.put(word, this.outline.addEdge(node, this.nodeOfValue(value, source)), REF);
    }
    this.put(word, this.low, this.high);
  }

  protected put(word: number, low: number, high: number): void {
    const { words } = this.outline;
    words[word] = low;
    words[word + 1] = high;
  }

  private nodeOfValue(value: unknown, source: number): number {
    if (!isObject(value)) return this.addValue(value, source);
    const holder = source === BORROWED ? anyHolderOf(value) : undefined;
    if (holder !== undefined) return this.nodeOfWrapper(holder, addressOf(holder));
    if (this.uncopied?.has(value) && !errorsRead.has(value)) source = ENCLOSED;
    const met = source === ENCLOSED ? (this.metEnclosed ??= new ObjectMap()) : (this.met ??= new ObjectMap());
    let node = met.get(value);
    if (node === undefined) met.set(value, (node = this.addValue(value, source)));
    return node;
  }

  private addValue(value: unknown, source: number): number {
    const node = this.outline.addNode(source, 0);
    this.outline.setValue(node, value);
    return node;
  }

  private recordText(node: number, layout: Layout, text: string): void {
    const { outline } = this;
    const width = BEYOND_LATIN_1.test(text) ? 2 : 1;
    const first = outline.openBytes(node, outline.addLayout(layout), width * text.length, width);
    const { words } = outline;
    for (let index = 0, byte = 0; index < text.length; index++, byte += width) {
      const word = first + (byte >> 2);
      words[word] = (byte & 3 ? words[word] : 0) | (charCodeAt.call(text, index) << (byte << 3));
    }
  }

  protected recordBytes(node: number, kind: number, type: number, bytes: Uint8Array): void {
    const { outline } = this;
    outline.openBytes(node, outline.addLayout(new Layout(kind)), bytes.length, type);
    outline.bytesOf(node).set(bytes);
  }
}

/** Whether an array with these keys has a slot for each index. Otherwise it has one for each key, and its length. */
function isList(keys: readonly string[], length: number): boolean {
  return suitsDense(length, keys.length) && (keys.length === 0 || indexIn(keys.at(-1)!) >= 0);
}

function propertiesOf(value: object, keys: string[]): unknown[] {
  return keys.map((key): unknown => Reflect.get(value, key));
}

/** A Date's time, a Set's members, or a Map's keys and values in turn. */
function contentsOf(value: object, kind: number): unknown[] | undefined {
  if (kind === DATE) return [(value as Date).getTime()];
  if (kind !== MAP && kind !== SET) return undefined;
  const [keys, values] = listMembers(value, kind);
  return values === undefined ? keys : keys.flatMap((key, index) => [key, values[index]]);
}
