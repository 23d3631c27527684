import { perThread } from "../per-thread";
import { HOLDER, type Holder } from "./holder";

/** Keeps a holder alive for as long as its view, or a view of a part of it. */
export const viewHolders = perThread("views", () => new WeakMap<object, Holder>());

const { isView } = ArrayBuffer;

/** The holder of a wrapper. Something that inherits from a wrapper, or forwards to one, has none. */
export function holderOf(value: unknown): Holder | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const holder = (value as Record<symbol, Holder | undefined>)[HOLDER];
  return holder?.wrapper === value ? holder : undefined;
}

/** The holder of a wrapper or of a view of a heap's bytes. */
export function anyHolderOf(value: unknown): Holder | undefined {
  if (!isView(value)) return holderOf(value);
  const holder = viewHolders.get(value);
  return holder?.wrapper === value ? holder : undefined;
}
