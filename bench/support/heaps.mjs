import { closeObjectBuffer, createObjectBuffer } from "objectheap";

const open = [];

/** A new heap, which lasts until `closeHeaps`. */
export function newHeap(value, options) {
  const root = createObjectBuffer(value, options);
  open.push(root);
  return root;
}

/** Lets go of the heaps of earlier samples, so that they do not add up. */
export function closeHeaps() {
  for (const root of open.splice(0)) closeObjectBuffer(root);
}

/** A new heap in place of the earlier ones. */
export function onlyHeap(value, options) {
  closeHeaps();
  return newHeap(value, options);
}
