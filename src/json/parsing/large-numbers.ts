/** Numbers beyond the safe integers, where a double may differ from its text. */
import { BIGINT, roundSize } from "../../memory/blocks";
import { storeBigInt } from "../../values/bigints";
import { REF } from "../../values/slots";
import type { NewHeap } from "./new-heap";
import type { PendingSlots } from "./pending-slots";
import type { TextWindow } from "./window";

/** The high word of 2 ** 53, the first double that stands for more than one integer. */
const FIRST_UNSAFE = 0x43400000;

/** The numbers of one kind that a parse has changed. */
export interface Changes {
  count: number;
  first?: { line: number; column: number; text: string };
}

/** A caller that wants to warn of changed numbers gives the parser one of these to fill. */
export interface ChangedNumbers {
  readonly rounded: Changes;
  readonly overflowed: Changes;
}

export function isLargeNumber(high: number): boolean {
  return (high & 0x7fffffff) >= FIRST_UNSAFE;
}

/** Whether the double is this integer, and is also written as this integer. 2 ** 60 is written with other digits. */
function survives(digits: string, value: number): boolean {
  const shortest = value.toExponential().replace(/\.|e.*/g, "");
  return shortest.padEnd(digits.length, "0") === digits && BigInt(value) === BigInt(digits);
}

export class LargeNumbers {
  private readonly decoder = new TextDecoder();

  constructor(
    private readonly target: NewHeap,
    private readonly bigints: boolean,
    private readonly changed: ChangedNumbers | undefined,
  ) {}

  /** The text from `start` to `end` has been read into the pending `slot`. Makes it a BigInt, or counts its change. */
  review(window: TextWindow, start: number, end: number, { words, floats }: PendingSlots, slot: number): void {
    const { target, changed } = this;
    const value = floats[slot >> 1];
    const text = this.decoder.decode(window.bytes.subarray(start, end));
    const isInteger = !/[.e]/i.test(text);
    if (isInteger && this.bigints) {
      words[slot] = storeBigInt(target.heap, BigInt(text), (_, kind, size) => target.allocate(kind, roundSize(size)));
      words[slot + 1] = REF + BIGINT;
      return;
    }
    if (changed === undefined || (Number.isFinite(value) && (!isInteger || survives(text, value)))) return;
    const changes = isInteger ? changed.rounded : changed.overflowed;
    changes.count++;
    changes.first ??= { line: window.line, column: start + window.shift, text };
  }
}
