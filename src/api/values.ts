/** Moving values into and out of a heap. */
import { copyBlock } from "../copy/copy-out";
import { read } from "../operations/read-write";
import { holderOf } from "../state/holder-lookup";
import { requireHolder } from "./arguments";

/** Whether `value` is a wrapper: an object, array, Map, Set or Date that lives in a heap. */
export function isWrapper(value: unknown): boolean {
  return holderOf(value) !== undefined;
}

/** A deep, ordinary copy of one consistent state of a value, with its cycles and shared references. */
export function toPlain<T extends object>(wrapper: T): T {
  return read(requireHolder(wrapper, "toPlain"), copyBlock, 0, 0) as T;
}
