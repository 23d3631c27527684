/** Typed arrays and DataViews over a heap's bytes. */
import { bytesOf, VIEW_TYPE, VIEW_TYPES, viewOver } from "../values/binary";
import type { Heap } from "../state/heap";
import { Holder } from "../state/holder";
import { viewHolders } from "../state/holder-lookup";
import { defineHidden, type Method } from "./built-in-likeness";

/**
 * Wraps a method that gives a view of the same bytes, so that the new view keeps the block alive as its source does.
 */
function sharing(name: string): Method {
  return function (this: unknown, ...args: never[]): object {
    const part = (Object.getPrototypeOf(this)[name] as Method).apply(this, args) as ArrayBufferView;
    const holder = viewHolders.get(this as object);
    return holder === undefined
      ? part
      : keepBytes(part, holder, name === "slice" || Object.hasOwn(this as object, "slice"));
  };
}

const subarray = sharing("subarray");
const slice = sharing("slice");

function keepBytes(view: ArrayBufferView, holder: Holder, isBuffer: boolean): ArrayBufferView {
  viewHolders.set(view, holder);
  if ("subarray" in view) defineHidden(view, "subarray", subarray);
  if (isBuffer) defineHidden(view, "slice", slice);
  return view;
}

export function viewHolder(heap: Heap, address: number, kind: number, serial: number): Holder {
  const type = heap.words[address + VIEW_TYPE];
  const holder = new Holder(heap, address, kind, serial);
  const isBuffer = VIEW_TYPES[type] === "Buffer" && typeof Buffer === "function";
  const bytes = bytesOf(heap, address);
  holder.wrapper = keepBytes(viewOver(type, heap.backing.shield?.(bytes) ?? bytes), holder, isBuffer);
  return holder;
}
