/** The link between a wrapper and its block. */
import { DisposedError } from "../errors";
import { OBJECT } from "../memory/blocks";
import type { Heap } from "./heap";
import { NO_SHAPE } from "./shape-cache";

/** Holders that are collected together: each keeps the group alive, and so the others too. */
export interface Group {
  readonly holders: Holder[];
  /** The weak holder of each of `holders`. */
  readonly weak: WeakHolder[];
}

/**
 * The block lives for as long as its holder does. A walk makes a holder for every container, so each field counts: it
 * costs eight bytes.
 */
export class Holder {
  wrapper: object = undefined as never;
  /** The shape that the object had when it was last read. */
  shape = NO_SHAPE;
  /**
   * One field for three stages of life. At first, the block's serial. Once the holder is weak, its WeakHolder or Group,
   * which has the serial too. Once the address is 0, the reason that `DisposedError` gives.
   */
  stage: number | WeakHolder | Group | string;
  /** The holders of objects and arrays inherit the kind from their prototypes. */
  declare readonly kind: number;

  constructor(
    readonly heap: Heap,
    public address: number,
    kind: number,
    serial: number,
  ) {
    this.stage = serial;
    if (this.kind !== kind) this.kind = kind;
  }

  /** The block's serial, or 0 once the holder has ended. */
  get serial(): number {
    return typeof this.stage === "number" ? this.stage : (weakHolderOf(this)?.serial ?? 0);
  }

  /** Called under a valid read, each time the wrapper is handed out. */
  show(): object {
    return this.wrapper;
  }
}
Object.assign(Holder.prototype, { kind: OBJECT });
// A Proxy would take a function that someone has added to Object.prototype for a trap, and call it on the holder.
Object.setPrototypeOf(Holder.prototype, null);

export function weakHolderOf(holder: Holder): WeakHolder | undefined {
  const { stage } = holder;
  if (typeof stage !== "object") return undefined;
  return "holders" in stage ? stage.weak[stage.holders.indexOf(holder)] : stage;
}

/** Makes a wrapper unusable. With NO_SHAPE, the holder misses every fast path. */
export function endHolder(holder: Holder, fate: string): void {
  holder.address = 0;
  holder.shape = NO_SHAPE;
  holder.stage = fate;
}

/** The index of a weak holder that is in no group. */
export const ALONE = -1;

/** Stands for a holder in the identity cache between tasks, so that the wrapper can be collected. */
export class WeakHolder {
  readonly wrapper = undefined;
  readonly heap: Heap;
  readonly address: number;
  readonly kind: number;
  readonly serial: number;

  constructor(
    holder: Holder,
    private readonly target: WeakRef<Holder | Group>,
    private readonly index: number,
  ) {
    this.heap = holder.heap;
    this.address = holder.address;
    this.kind = holder.kind;
    this.serial = holder.serial;
  }

  deref(): Holder | undefined {
    const target = this.target.deref();
    return this.index === ALONE ? (target as Holder | undefined) : (target as Group | undefined)?.holders[this.index];
  }
}

export function addressOf(holder: Holder): number {
  if (holder.address === 0) throw new DisposedError(`this wrapper can no longer be used: ${holder.stage as string}`);
  return holder.address;
}
