/** Writes every kind of value with its contents, for people and other programs. It needs no class and runs no user code. */
import { ARRAY, ARRAY_BUFFER, BIGINT, DATE, ERROR, MAP, OBJECT, SET, VIEW } from "../../memory/blocks";
import { bytesOf } from "../../values/binary";
import { timeOf } from "../../values/dates";
import { decodeLeaf } from "../../values/decode";
import { DATA, isEncoded } from "../../values/encoded";
import { fillError, readError } from "../../values/errors";
import { HOLE } from "../../values/slots";
import { COLLECTION_LINK } from "../../values/tables";
import { CLOSE_ARRAY, CLOSE_OBJECT, QUOTE } from "../ascii";
import { AS_DATA, type Dialect, type Form, type Printer } from "./printer";
import { entriesIn, PAUSE, type Walk } from "./walks";

/** A multiple of three, so that the pieces of base 64 join with no padding between them. */
const BYTES_AT_ONCE = 3 << 11;

export class LosslessDialect implements Dialect {
  readonly convertsAll = false;

  constructor(private readonly bigints: boolean) {}

  convert(printer: Printer, block: number, kind: number): Form {
    const { heap } = printer;
    switch (kind) {
      case OBJECT:
      case ARRAY:
        return AS_DATA;
      case MAP:
      case SET:
        return membersOf(printer, block, kind);
      case DATE:
        return JSON.stringify(new Date(timeOf(heap, block)));
      case VIEW:
      case ARRAY_BUFFER:
        return { closer: QUOTE, steps: base64Steps(printer, block) };
      case ERROR:
        return isEncoded(heap.words, block)
          ? block + DATA
          : { closer: CLOSE_OBJECT, steps: errorSteps(printer, block) };
      default: {
        const text = String(decodeLeaf(heap, block, kind));
        return kind === BIGINT && this.bigints ? text : JSON.stringify(text);
      }
    }
  }
}

/** The members of a Set, or the entries of a Map. */
export function membersOf(printer: Printer, collection: number, kind: number): Walk {
  function* steps(): Generator<number, undefined> {
    const { first, end, stride } = entriesIn(printer.heap, printer.heap.words[collection + COLLECTION_LINK]);
    for (let entry = first, index = 0; entry < end; entry += stride) {
      if (printer.heap.words[entry + 1] === HOLE) continue;
      printer.index = index++;
      if (kind === SET) {
        yield entry;
      } else {
        printer.writeMember("");
        printer.enterRun(CLOSE_ARRAY, 0, entry, 2);
        yield PAUSE;
      }
    }
  }
  return { closer: CLOSE_ARRAY, steps: steps() };
}

function* base64Steps(printer: Printer, block: number): Generator<number, undefined> {
  for (let at = 0; at < bytesOf(printer.heap, block).length; at += BYTES_AT_ONCE) {
    const piece = bytesOf(printer.heap, block).subarray(at, at + BYTES_AT_ONCE);
    printer.out.text(btoa(String.fromCharCode.apply(null, piece as unknown as number[])));
    yield PAUSE;
  }
}

/** Stands for the value of an Error's property. */
class Slot {
  constructor(readonly address: number) {}
}

function* errorSteps(printer: Printer, block: number): Generator<number, undefined> {
  const error = readError(printer.heap, block);
  fillError(printer.heap, block, error, (slot) => new Slot(slot));
  for (const key of new Set(["name", "message", ...Object.getOwnPropertyNames(error)])) {
    const value: unknown = Reflect.get(error, key);
    printer.name = key;
    printer.keySlot = 0;
    if (value instanceof Slot) yield value.address;
    else if (typeof value === "string") printer.writeMember(JSON.stringify(value), key);
  }
}
