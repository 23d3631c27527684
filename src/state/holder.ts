/** The link between a wrapper and its block. */
import { DisposedError } from "../errors";
import { sharedSymbol } from "../per-thread";
import type { Heap } from "./heap";
import { NO_SHAPE } from "./shape-cache";

/** The key under which a wrapper shows its holder. */
export const HOLDER: unique symbol = sharedSymbol("holder") as never;

/** The key under which a row of `scan` gives an ordinary copy of its object. */
export const AS_PLAIN: unique symbol = sharedSymbol("as plain") as never;

/** The link between a wrapper and its block. While it lives, so does the block. */
export class Holder {
  wrapper!: object;
  /** The shape that the object had when it was last read. */
  shape = NO_SHAPE;
  weak: WeakHolder | undefined = undefined;
  /** The holders that are collected together with this one. */
  group: Holder[] | undefined = undefined;
  /** Why it can no longer be used. The address is then 0. */
  fate = "";

  constructor(
    readonly heap: Heap,
    public address: number,
    readonly kind: number,
    readonly serial: number,
  ) {}

  /** Called under a valid read, each time the wrapper is handed out. */
  show(): object {
    return this.wrapper;
  }
}

/** Makes a wrapper unusable. Without its shape, it misses every fast path. */
export function endHolder(holder: Holder, fate: string): void {
  holder.address = 0;
  holder.shape = NO_SHAPE;
  holder.group = undefined;
  holder.fate = fate;
}

/** Stands for a holder in the identity cache between tasks, so that the wrapper can be collected. */
export class WeakHolder {
  readonly wrapper = undefined;
  readonly heap: Heap;
  readonly address: number;
  readonly kind: number;
  readonly serial: number;

  constructor(
    holder: Holder,
    private readonly group: WeakRef<Holder[]>,
    private readonly index: number,
  ) {
    this.heap = holder.heap;
    this.address = holder.address;
    this.kind = holder.kind;
    this.serial = holder.serial;
  }

  deref(): Holder | undefined {
    return this.group.deref()?.[this.index];
  }
}

export function addressOf(holder: Holder): number {
  if (holder.address === 0) throw new DisposedError(`this wrapper can no longer be used: ${holder.fate}`);
  return holder.address;
}
