/** The way to copy the objects of a common shape. It is kept with the shape, in the thread's cache of shapes. */
import type { Builder } from "../../copy/builders";
import { COUNT, FLAG } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { type Shape, spendOnShape } from "../../state/shape-cache";
import { LAYOUT, SPILLED } from "../../values/objects";
import { keyCountOf, MOST_KEYS, shapeAt } from "../../values/shapes";
import { Usage } from "./appetite";
import type { LazyCopy } from "./lazy-copy";

/** The objects that must have a shape for it to get a plan. */
const FEWEST_OWNERS = 4;
const PLAN_BYTES = 160;

export class Plan {
  readonly keys: string[];
  readonly className: string | undefined;
  readonly usage = new Usage();
  /** How often such an object has been copied key by key, until there is a builder. */
  copies = 0;
  builder: Builder<LazyCopy> | undefined = undefined;

  constructor(shape: Shape) {
    this.keys = shape.keys;
    this.className = shape.className;
  }
}

/** The plan for an object's shape, if that is a common one and the object has all its keys. */
export function planOf(heap: Heap, object: number): Plan | undefined {
  const { words } = heap;
  const address = words[object + LAYOUT] & ~SPILLED;
  if (address === 0 || words[object] & FLAG) return undefined;
  if (!(words[address + COUNT] >= FEWEST_OWNERS && keyCountOf(words, address) <= MOST_KEYS)) return undefined;
  const shape = shapeAt(heap, address);
  return (shape.plan as Plan | undefined) ?? newPlan(heap, shape);
}

function newPlan(heap: Heap, shape: Shape): Plan {
  spendOnShape(heap.shapes, PLAN_BYTES);
  return (shape.plan = new Plan(shape));
}
