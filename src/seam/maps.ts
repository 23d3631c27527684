/** A stored Map with strings for keys, used with no wrapper. */
import { copySlot } from "../copy/copy-out";
import type { Heap } from "../state/heap";
import { forEachEntry } from "../values/named-properties";
import { stringAt } from "../values/strings";
import { clearTable, COLLECTION_LINK, VALUE } from "../values/tables";
import { deleteKey, findKey, setEntry } from "../wrappers/collection-changing";

/** Its methods run inside a read or a step of the caller's. */
export class StoredMap<V> {
  constructor(
    private readonly heap: Heap,
    readonly block: number,
  ) {}

  /** Whether it has blocks besides its own. */
  hasTable(): boolean {
    return this.heap.words[this.block + COLLECTION_LINK] !== 0;
  }

  /** An ordinary copy of the value. */
  get(key: string): V | undefined {
    const entry = findKey(this.heap, this.block, key);
    return entry === 0 ? undefined : (copySlot(this.heap, entry + VALUE) as V);
  }

  keys(): string[] {
    const { heap } = this;
    const keys: string[] = [];
    forEachEntry(heap, heap.words[this.block + COLLECTION_LINK], (entry) => keys.push(stringAt(heap, entry)));
    return keys;
  }

  set(key: string, value: V): void {
    setEntry(this.heap, this.block, key, value);
  }

  delete(key: string): boolean {
    return this.hasTable() && deleteKey(this.heap, this.block, key);
  }

  clear(): void {
    clearTable(this.heap, this.block + COLLECTION_LINK);
  }
}
