// A program that compiles against version 0.1.0. Add to it, and change nothing.
import * as heap from "objectheap";
import { createKeyvAdapter, type KeyvAdapter } from "objectheap/keyv";
import * as files from "objectheap/node";
import * as stores from "objectheap/store";

interface User {
  name: string;
  tags: string[];
}
const state = heap.createObjectBuffer({ users: [] as User[], byId: new Map<number, User>() }, { maxSize: 2 ** 20 });
const buffer: ArrayBuffer | SharedArrayBuffer = heap.getUnderlyingArrayBuffer(state);
const loadOptions: heap.LoadOptions = { lockTimeout: 5 };

export const loose: Record<string, unknown> = heap.loadObjectBuffer(buffer, loadOptions);
export const typed: typeof state = heap.loadObjectBuffer(buffer);
export const copy: typeof state = heap.toPlain<typeof state>(state);
export const copies: User[] = state.users.map(heap.toPlain);
export const copyOf = <T extends object>(wrapper: T): T => heap.toPlain(wrapper);
export const name: string | undefined = heap.getIn(state, ["users", 0, "name"]);
export const first: User = heap.scope(() => state.users[0]);
export const handle: heap.Handle<User> = heap.toHandle(first);
export const again: User = heap.fromHandle(handle);
export const count: number = heap.transaction(state, () => state.users.push(again), { timeout: 5 });
export const locked: "have-lock" | "timed-out" = heap.acquireLockWait(1, state, 5);
export const stats: heap.MemoryStats = { total: 1, used: 1, available: 0, top: 1, max: 1 };
export const blocks: heap.HeapBlock[] = heap.inspectHeap(state);
export const frozen: typeof state = heap.freeze(state);
export const code: "ERR_DISPOSED" = new heap.DisposedError("gone", { cause: 1 }).code;
heap.scan(state.users, (user, index) => user.name.length + user.tags.length + index);

export function later(options: heap.AsyncTransactionOptions = { signal: AbortSignal.timeout(5) }): Promise<number> {
  const signal: AbortSignal | undefined = options.signal;
  signal?.throwIfAborted();
  return heap.transactionAsync(state, () => 1, options);
}

const storeOptions: stores.StoreOptions<User> = { maxEntries: 5, onEvict: (key, user) => key + user.name };
const users: stores.Store<User> = stores.createStore(storeOptions);
export const updated: User = users.update("a", (user) => ({ name: user?.name ?? "", tags: [] }));
export const list: number[] = stores.createStore().update("a", () => [1]);
export const fetched: Promise<User> = users.fetch("a", async (key) => ({ name: key, tags: [] }), { ttl: 1 });
export const opened: User | undefined = stores.openStore(users.handle).get(stores.createKey("a"));
export const widened: stores.Store = users;
export const adapter: KeyvAdapter = createKeyvAdapter(users);

const url = new URL("file:///data.heap");
export const mapped: { hits: number } = files.mapObjectBuffer(url, { initialValue: { hits: 0 } });
export const read: Promise<typeof state> = files.readObjectBuffer<typeof state>("data.heap", { shared: false });
export const saved: Promise<void>[] = [files.saveObjectBuffer(state, url), files.saveStore(users, url)];
export const restored: Promise<stores.Store<User>> = files.readStore<User>(url, storeOptions);
files.flush(files.mapStore<User>(url, { readOnly: true }));
