/** Short ways out of a slot for what a cache mostly holds: strings, and objects of primitives that have one shape. */
import { FLAG, OBJECT, SERIAL } from "../memory/blocks";
import type { Heap } from "../state/heap";
import { NO_SHAPE, type Shape } from "../state/shape-cache";
import { INLINE, LAYOUT, SPILLED } from "../values/objects";
import { shapeAt } from "../values/shapes";
import { isRef, REF } from "../values/slots";
import { readString, STRING_REF } from "../values/strings";
import { CopyOut, copySlot } from "./copy-out";

type Builder = (copy: CopyOut, slot: number, depth: number) => object;

export class FlatCopier {
  /** The shape of the last object that was read or overwritten. */
  private shape = NO_SHAPE;
  /** An object that holds no other leaves nothing behind in its copier, so one copier serves them all. */
  private copier: CopyOut | undefined = undefined;

  constructor(readonly heap: Heap) {}

  shapeAt(address: number): Shape {
    const { shape, heap } = this;
    const isLast = shape.address === address && shape.serial === heap.words[address + SERIAL];
    return isLast ? shape : (this.shape = shapeAt(heap, address));
  }

  /** What `copySlot` gives. */
  copy(slot: number): unknown {
    const { heap } = this;
    const { words } = heap;
    const high = words[slot + 1];
    if (high === STRING_REF) return readString(heap, words[slot]);
    return (high === REF + OBJECT ? this.copyFlat(words[slot]) : undefined) ?? copySlot(heap, slot);
  }

  private copyFlat(object: number): object | undefined {
    const { heap } = this;
    const { words } = heap;
    const layout = words[object + LAYOUT];
    if (layout & SPILLED || words[object] & FLAG) return undefined;
    const { keys, builder } = this.shapeAt(layout);
    if (builder === undefined) return undefined;
    const first = object + INLINE;
    for (let index = 0; index < keys.length; index++) {
      const high = words[first + 2 * index + 1];
      if (isRef(high) && high !== STRING_REF) return undefined;
    }
    if (this.copier?.words !== words) this.copier = new CopyOut(heap, 0);
    return (builder as Builder)(this.copier, first, 1);
  }
}
