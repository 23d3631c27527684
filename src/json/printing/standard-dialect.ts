/** Writes each value that is not plain data as `JSON.stringify` writes its copy. Only a value with `toJSON` is really copied. */
import { copyMore, CopyOut, EVERY_BLOCK } from "../../copy/copy-out";
import { ReadOnlyError } from "../../errors";
import { ARRAY, BIGINT, MAP, OBJECT, SET, VIEW } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { bytesOf, VIEW_TYPE, VIEW_TYPES, viewOver } from "../../values/binary";
import { decodeLeaf } from "../../values/decode";
import { prototypeOfObject } from "../../values/objects";
import { CLOSE_ARRAY, CLOSE_OBJECT } from "../ascii";
import { applyToJSON, jsonAsItIs, textsOfCopy } from "./template";
import { AS_DATA, type Dialect, type Form, type Printer } from "./printer";
import { PAUSE, type Walk } from "./walks";

/** The elements of a typed array that are written in one step. */
const STEP = 1024;
/** The conversions that one copy serves, beyond one for each block of its first value. Then it is let go. */
const FEWEST_USES = 1024;

interface MayConvert {
  toJSON?: unknown;
}

export class StandardDialect implements Dialect {
  readonly convertsAll = "toJSON" in [];
  /** Values may share much, as the nodes of a tree do through their parents, so one copy serves many. */
  private copy: CopyOut | undefined = undefined;
  private usesLeft = 0;

  constructor(private readonly bigints: boolean) {}

  convert(printer: Printer, block: number, kind: number): Form {
    const { heap } = printer;
    if (kind === OBJECT || kind === ARRAY) {
      const prototype = kind === ARRAY ? Array.prototype : prototypeOfObject(heap, block);
      if (!("toJSON" in prototype)) return AS_DATA;
    } else if (kind === MAP || kind === SET) {
      if (!("toJSON" in (kind === MAP ? Map : Set).prototype)) return "{}";
    } else if (kind === VIEW) {
      const walk = walkOfView(printer, block);
      if (walk !== undefined) return walk;
    } else if (kind === BIGINT && this.bigints) {
      return `${decodeLeaf(heap, block, kind)}`;
    }
    const { epoch } = heap;
    const value = kind === BIGINT ? decodeLeaf(heap, block, kind) : this.copyOf(heap, block);
    const indent = printer.isIndented ? "\t" : "";
    const json = this.bigints
      ? textsOfCopy(value, { indent, bigints: true, lines: false }, printer.key).join("") || undefined
      : jsonAsItIs(applyToJSON(value, printer.key), indent);
    // Inside a transaction nothing stops a write, which may have freed the blocks that the printer is in.
    if (heap.epoch !== epoch) throw new ReadOnlyError("toJSON changed the heap while its JSON was being written.");
    return json;
  }

  private copyOf(heap: Heap, block: number): unknown {
    if (this.copy?.words !== heap.words || this.copy.hasPlaceholders || --this.usesLeft < 0) {
      this.copy = new CopyOut(heap, EVERY_BLOCK);
      this.usesLeft = FEWEST_USES;
    }
    const isFirst = this.copy.made === undefined;
    const value = copyMore(this.copy, block);
    if (isFirst) this.usesLeft += this.copy.made!.size;
    return value;
  }
}

function elementsIn(heap: Heap, view: number): Uint8Array {
  return viewOver(heap.words[view + VIEW_TYPE], bytesOf(heap, view)) as Uint8Array;
}

/** For a typed array of numbers or a Buffer, whose JSON may be longer than any string. */
function walkOfView(printer: Printer, view: number): Walk | undefined {
  if (/^(Big|DataView)/.test(VIEW_TYPES[printer.heap.words[view + VIEW_TYPE]])) return undefined;
  const { toJSON } = elementsIn(printer.heap, view) as MayConvert;
  if (toJSON === undefined) return { closer: CLOSE_OBJECT, steps: elementSteps(printer, view, true) };
  return isBuffersOwn(toJSON) ? { closer: CLOSE_OBJECT, steps: bufferSteps(printer, view) } : undefined;
}

/** Programs replace a Buffer's `toJSON` to get base 64, so the original is known by its result. */
function isBuffersOwn(toJSON: unknown): boolean {
  if (typeof Buffer !== "function" || toJSON !== Buffer.prototype.toJSON) return false;
  return JSON.stringify(Buffer.of(7)) === '{"type":"Buffer","data":[7]}';
}

function* elementSteps(printer: Printer, view: number, hasKeys: boolean): Generator<number, undefined> {
  const { out } = printer;
  for (let first = 0; ; first += STEP) {
    const elements = elementsIn(printer.heap, view);
    if (first >= elements.length) return;
    for (let index = first; index < Math.min(elements.length, first + STEP); index++) {
      printer.writeMember("", hasKeys ? `${index}` : undefined);
      out.number(elements[index]);
    }
    yield PAUSE;
  }
}

function* bufferSteps(printer: Printer, view: number): Generator<number, undefined> {
  printer.writeMember('"Buffer"', "type");
  printer.writeMember("", "data");
  printer.enter({ closer: CLOSE_ARRAY, steps: elementSteps(printer, view, false) }, 0);
  yield PAUSE;
}
