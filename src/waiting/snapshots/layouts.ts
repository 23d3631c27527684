/** What a node of an outline is, apart from its contents: its kind, its class and its keys. */
import { generate } from "../../codegen";
import { ARRAY, OBJECT } from "../../memory/blocks";
import { mix } from "../../mix";
import type { Shape } from "../../state/shape-cache";
import { prototypeNamed } from "../../state/classes";
import { indexIn } from "../../values/named-properties";

/** The kind of a value that is compared, but neither made, changed nor frozen. */
export const SEALED = -1;

/** Reads the slots of an outline. */
export interface SlotReader {
  readonly floats: Float64Array;
  /** The value of a slot that holds no ordinary number, in a node whose edges begin at `edge`. */
  taggedAt(word: number, edge: number): unknown;
}

type Literal = (reader: SlotReader, word: number, edge: number) => object;

/** Objects of one layout that make generating a literal for it worth while. */
const HOT = 24;
/** A layout whose keys take more characters than this is not shared, and has no literal. */
const LONGEST_NAME = 4096;
/** The shared layouts are forgotten once their names have taken this many characters. */
const MOST_CHARACTERS = 1 << 17;

const { charCodeAt } = String.prototype;

export function hashOfText(text: string): number {
  let hash = text.length;
  for (let index = 0; index < text.length; index++) hash = mix(hash, charCodeAt.call(text, index));
  return hash;
}

export function areSameKeys(a: readonly string[] | undefined, b: readonly string[] | undefined): boolean {
  return a === b || (a?.length === b?.length && a!.every((key, index) => key === b![index]));
}

export class Layout {
  readonly hash: number;
  /** How many more objects are made before a literal is generated. It is negative if there is to be none. */
  untilHot = -1;
  private literal: Literal | undefined = undefined;

  constructor(
    /** The kind of block that would hold the value, or SEALED. */
    readonly kind: number,
    /** An object's prototype, or whatever else two values must share to be alike. */
    readonly type: unknown = undefined,
    /** The key of each slot, in the language's order. An array has them only if it is sparse or has named properties. */
    readonly keys: readonly string[] | undefined = undefined,
  ) {
    this.hash = (keys ?? []).reduce((hash, key) => mix(hash, hashOfText(key)), kind);
  }

  equals(other: Layout): boolean {
    return (
      this === other || (this.kind === other.kind && this.type === other.type && areSameKeys(this.keys, other.keys))
    );
  }

  /** Generated code that makes a plain object with these keys, once enough have been asked for. */
  takeLiteral(): Literal | undefined {
    if (this.untilHot > 0 && --this.untilHot === 0) this.literal = generateLiteral(this.keys!);
    return this.literal;
  }
}

/** The layout of an array that has a slot for each index. */
export const LIST = /* @__PURE__ */ new Layout(ARRAY);

/** An integer that arrives as a double would make the engine box that field in every object of its shape. */
export function narrowed(number: number): number {
  return (number | 0) === number && !Object.is(number, -0) ? number | 0 : number;
}

function generateLiteral(keys: readonly string[]): Literal | undefined {
  // In a literal, an integer key is slow, and "__proto__" would set the prototype.
  if (keys.some((key) => key === "__proto__" || indexIn(key) >= 0)) return undefined;
  const valueAt = (index: number): string =>
    `(n=floats[at+${index}])===n?narrowed(n):reader.taggedAt(word+${2 * index},edge)`;
  const properties = keys.map((key, index) => `${JSON.stringify(key)}:${valueAt(index)}`);
  return generate(
    { narrowed },
    `return (reader,word,edge)=>{const{floats}=reader,at=word>>1;let n;return{${properties}}}`,
  );
}

/** The layouts of plain objects, which all watches share so that each literal is compiled once. */
let shared = { byName: new Map<string, Layout>(), byShape: new WeakMap<Shape, Layout>(), characters: 0 };

export function layoutOfObject(prototype: object | null, keys: readonly string[]): Layout {
  const name = prototype === Object.prototype && keys.length < LONGEST_NAME / 8 ? JSON.stringify(keys) : undefined;
  if (name === undefined || name.length > LONGEST_NAME) return new Layout(OBJECT, prototype, keys);
  let layout = shared.byName.get(name);
  if (layout === undefined) {
    if (shared.characters > MOST_CHARACTERS) shared = { byName: new Map(), byShape: new WeakMap(), characters: 0 };
    layout = new Layout(OBJECT, prototype, keys);
    layout.untilHot = HOT;
    shared.characters += name.length;
    shared.byName.set(name, layout);
  }
  return layout;
}

/** It throws for a class that this thread has not registered. */
export function layoutOfShape(shape: Shape): Layout {
  const prototype = prototypeNamed(shape.className);
  let layout = shared.byShape.get(shape);
  if (layout?.type !== prototype) {
    layout = layoutOfObject(prototype, shape.ownKeys);
    shared.byShape.set(shape, layout);
  }
  return layout;
}
