/**
 * The store as a storage adapter for Keyv 5 and 6. It has no `setMany` and no `deleteMany`: the two versions expect
 * different results from them, and each has a right way of its own to do without.
 */
import { describe } from "./errors";
import { isStore } from "./store/api/opening";
import type { Store } from "./store/types";

/** What Keyv needs of a storage adapter. Keyv 6 takes it through its own bridge for adapters with a relative `ttl`. */
export interface KeyvAdapter {
  /** Keyv 5 offers `iterator` only for dialects that it knows, so this names one whose iteration is like the store's. */
  readonly opts: { dialect: string; url: string };
  /** Set by Keyv. `clear` and `iterator` reach only the keys of this namespace. */
  namespace?: string;
  get<Value>(key: string): Promise<Value | undefined>;
  getMany<Value>(keys: string[]): Promise<(Value | undefined)[]>;
  /** Without a `ttl`, the entry gets the store's. */
  set(key: string, value: unknown, ttl?: number): Promise<boolean>;
  has(key: string): Promise<boolean>;
  hasMany(keys: string[]): Promise<boolean[]>;
  delete(key: string): Promise<boolean>;
  clear(): Promise<void>;
  iterator<Value>(): AsyncGenerator<[key: string, value: Awaited<Value>], void>;
  /** The adapter emits nothing: an error rejects the call that met it. */
  on(event: string, listener: (...values: never[]) => void): KeyvAdapter;
}

/** An adapter for one Keyv instance. Its keys stand apart from the store's others, and it never closes the store. */
export function createKeyvAdapter<V>(store: Store<V>): KeyvAdapter {
  if (!isStore(store)) throw new TypeError(`createKeyvAdapter needs a store, but got ${describe(store)}.`);
  const entries: Store = store;
  // With its colons escaped, no namespace is the start of another.
  const prefix = (): string => `${(adapter.namespace ?? "").replace(/[%:]/g, encodeURIComponent)}::`;
  const inStore = (key: string): string => prefix() + key;

  const adapter: KeyvAdapter = {
    opts: { dialect: "redis", url: "" },
    namespace: undefined,
    get: async <Value>(key: string) => entries.get(inStore(key)) as Value | undefined,
    getMany: async <Value>(keys: string[]) => entries.getMany(keys.map(inStore)) as (Value | undefined)[],
    async set(key, value, ttl) {
      // To Keyv, 0 is no ttl at all, and a negative one has passed.
      entries.set(inStore(key), value, ttl ? { ttl: Math.max(0, ttl) } : undefined);
      return true;
    },
    has: async (key) => entries.has(inStore(key)),
    hasMany: async (keys) => keys.map((key) => entries.has(inStore(key))),
    delete: async (key) => entries.delete(inStore(key)),
    async clear() {
      const start = prefix();
      entries.deleteMatching((key) => key.startsWith(start));
    },
    async *iterator<Value>() {
      const start = prefix();
      let cursor: string | undefined;
      do {
        const page = entries.scan({ cursor, match: (key) => key.startsWith(start) });
        for (const key of page.keys) {
          const value = entries.peek(key) as Awaited<Value> | undefined;
          if (value !== undefined) yield [key.slice(start.length), value];
        }
        ({ cursor } = page);
      } while (cursor !== undefined);
    },
    on: () => adapter,
  };
  return adapter;
}
