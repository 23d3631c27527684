/**
 * The JSON of an ordinary value, as `JSON.stringify` gives it, but in pieces and with BigInts if asked. A wrapper in the
 * value is left as a gap between two pieces, for a printer to fill straight from the heap.
 */
import { isObject } from "../../copy/classify";
import { ARRAY, DATE, OBJECT } from "../../memory/blocks";
import type { Holder } from "../../state/holder";
import { holderOf, standInOf } from "../../state/holder-lookup";

export interface Style {
  /** One level of indentation. */
  readonly indent: string;
  readonly bigints: boolean;
  readonly lines: boolean;
}

export interface Piece {
  readonly text: string;
  /** The wrapper whose JSON follows the text, and how many levels it is indented. */
  readonly holder: Holder | undefined;
  readonly depth: number;
}

/** In characters. */
const PIECE = 1 << 16;

/** A container that is being written. */
interface Frame {
  readonly container: Record<string, unknown>;
  /** None for an array. */
  readonly keys: string[] | undefined;
  readonly length: number;
  next: number;
  isEmpty: boolean;
}

export function circularError(key?: string): TypeError {
  const where = key === undefined ? "" : `: ${JSON.stringify(key)} closes the circle`;
  return new TypeError(`Converting circular structure to JSON${where}.`);
}

export function applyToJSON(value: unknown, key: string): unknown {
  const toJSON = isObject(value) || typeof value === "bigint" || typeof value === "function" ? Object(value).toJSON : 0;
  return typeof toJSON === "function" ? toJSON.call(value, key) : value;
}

/** As `JSON.stringify`, which would call the `toJSON` of a value that a `toJSON` has given. */
export function jsonAsItIs(value: unknown, indent?: string): string | undefined {
  return JSON.stringify(
    typeof value === "string" || typeof value === "number" ? value : { toJSON: () => value },
    undefined,
    indent,
  );
}

/** Whether `JSON.stringify` writes an object's members, as it does for all but boxed primitives and raw JSON. */
function hasMembers(value: object): boolean {
  const isBoxed =
    value instanceof Number || value instanceof String || value instanceof Boolean || value instanceof BigInt;
  return !isBoxed && !(JSON as { isRawJSON?(value: object): boolean }).isRawJSON?.(value);
}

class Template {
  readonly pieces: Piece[] = [];
  private text = "";
  private readonly frames: Frame[] = [];
  private readonly open = new Set<object>();
  /** The first wrapper that was met. */
  private first: Holder | undefined = undefined;

  constructor(
    private readonly style: Style,
    /** Whether wrappers are left as gaps. Otherwise the value is a copy. */
    private readonly leavesGaps: boolean,
  ) {}

  /** Returns false if it gave up, as `canWrite` says. */
  write(root: unknown, rootKey: string): boolean {
    if (!this.member(root, rootKey, undefined)) return false;
    for (let frame = this.frames.at(-1); frame !== undefined; frame = this.frames.at(-1)) {
      if (this.text.length >= PIECE) this.endPiece(undefined);
      if (frame.next === frame.length) {
        this.close(frame);
      } else {
        const key = frame.keys === undefined ? `${frame.next++}` : frame.keys[frame.next++];
        if (!this.member(frame.container[key], key, frame)) return false;
      }
    }
    this.endPiece(undefined);
    return true;
  }

  /**
   * The text must be of one state of each heap, and a printer reads one heap. So only that heap's data and Dates can be
   * gaps, and nothing else here may read a heap, as a lazy part does and any `toJSON` but a Date's could.
   */
  private canWrite(value: object, holder: Holder | undefined): boolean {
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === "function" && toJSON !== Date.prototype.toJSON && holder?.kind !== DATE) return false;
    if (holder === undefined) return standInOf(value) === undefined && !ArrayBuffer.isView(value);
    const { heap, kind } = holder;
    return (kind === OBJECT || kind === ARRAY || kind === DATE) && heap === (this.first ??= holder).heap;
  }

  private member(given: unknown, key: string, parent: Frame | undefined): boolean {
    const holder = this.leavesGaps ? holderOf(given) : undefined;
    if (this.leavesGaps && isObject(given) && !this.canWrite(given, holder)) return false;
    if (holder !== undefined) {
      this.begin(key, parent);
      this.endPiece(holder);
      return true;
    }
    const { bigints, lines } = this.style;
    const isAsItIs = (bigints && typeof given === "bigint") || (lines && parent === undefined);
    const value = isAsItIs ? given : applyToJSON(given, key);
    if (isObject(value) && hasMembers(value)) {
      this.begin(key, parent);
      this.enter(value, key);
      return true;
    }
    const isDigits = bigints && (typeof value === "bigint" || value instanceof BigInt);
    const json = isDigits ? `${value}` : jsonAsItIs(value);
    if (json === undefined && (parent === undefined || parent.keys !== undefined)) return true;
    this.begin(key, parent);
    this.text += json ?? "null";
    return true;
  }

  /** Whether the innermost container is the array of JSON Lines, which has no brackets. */
  private get isInLines(): boolean {
    return this.style.lines && this.frames.length === 1;
  }

  private begin(key: string, parent: Frame | undefined): void {
    if (parent === undefined) return;
    if (!parent.isEmpty) this.text += this.isInLines ? "\n" : ",";
    parent.isEmpty = false;
    this.newLine(this.frames.length);
    if (parent.keys !== undefined) this.text += JSON.stringify(key) + (this.style.indent === "" ? ":" : ": ");
  }

  private newLine(depth: number): void {
    if (this.style.indent !== "") this.text += `\n${this.style.indent.repeat(depth)}`;
  }

  private enter(container: object, key: string): void {
    if (this.open.has(container)) throw circularError(key);
    this.open.add(container);
    const keys = Array.isArray(container) ? undefined : Object.keys(container);
    const { length } = keys ?? (container as unknown[]);
    this.frames.push({ container: container as Frame["container"], keys, length, next: 0, isEmpty: true });
    if (!this.isInLines) this.text += keys === undefined ? "[" : "{";
  }

  private close({ container, keys, isEmpty }: Frame): void {
    if (!isEmpty) this.newLine(this.frames.length - 1);
    if (!this.isInLines) this.text += keys === undefined ? "]" : "}";
    else if (!isEmpty) this.text += "\n";
    this.frames.pop();
    this.open.delete(container);
  }

  private endPiece(holder: Holder | undefined): void {
    this.pieces.push({ text: this.text, holder, depth: this.frames.length });
    this.text = "";
  }
}

/** The pieces of a value whose wrappers can all be gaps. Undefined for any other value, which must be copied first. */
export function templateWithGaps(value: unknown, style: Style): Piece[] | undefined {
  const template = new Template(style, true);
  return template.write(value, "") ? template.pieces : undefined;
}

/** The JSON of a copy, in pieces. `key` is given to the copy's own `toJSON`. */
export function textsOfCopy(copy: unknown, style: Style, key = ""): string[] {
  const template = new Template(style, false);
  template.write(copy, key);
  return template.pieces.map(({ text }) => text);
}
