/** Engines refuse a Map of more than 2^24 keys. */
const MOST_KEYS = 1 << 23;

/** A Map that is only added to, with no limit on its size. */
export class ManyMap<K, V> {
  private current = new Map<K, V>();
  private full: Map<K, V>[] | undefined = undefined;

  get(key: K): V | undefined {
    const value = this.current.get(key);
    if (value !== undefined || this.full === undefined) return value;
    return this.full.find((map) => map.has(key))?.get(key);
  }

  add(key: K, value: V): void {
    if (this.current.set(key, value).size < MOST_KEYS) return;
    (this.full ??= []).push(this.current);
    this.current = new Map();
  }
}
