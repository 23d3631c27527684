import Keyv from "keyv";
import { Keyv as Keyv6 } from "keyv6";
import { createKeyvAdapter } from "../../../src/keyv";
import { connectStore, createKey, createStore, openStore, type Store } from "../../../src/store";
import type { Same } from "../../support/same-type";

type User = { name: string };
declare function same<A>(): <B>(value: B, ...proof: Same<A, B> extends true ? [] : [never]) => void;

const users = createStore<User>({ onEvict: (_key, user) => same<User>()(user) });
same<User | undefined>()(users.get(createKey("a")));
same<User | undefined>()(users.swap("a", { name: "a" }));
same<(User | undefined)[]>()(users.getMany(["a"]));
same<Map<string, User>>()(users.evict());
same<Promise<User>>()(users.fetch("a", async (name, stale) => stale ?? { name }));
same<Store<User>>()(openStore(users.handle));
same<Promise<Store<User>>>()(connectStore<User>("users"));
same<Store<User>>()(createStore({ onEvict: (_key, user: User) => user }));
same<unknown>()(createStore("name").get("a"));
same<number[]>()(createStore().update("a", () => [1]));
same<User | undefined>()(
  users.update("a", (user) => {
    if (user) user.name = "b";
  }),
);
// @ts-expect-error A result that is no value is still refused.
users.update("a", () => 5);
users.update("a", (user) => (same<User | undefined>()(user), { name: "b" }));
same<User | undefined>()(users.modify("a", (user) => (same<User>()(user), user.name.length)));
same<User>()(users.modify("a", () => {}, { initial: { name: "a" } }));
// @ts-expect-error: the initial value is no User
users.modify("a", () => {}, { initial: { name: 1 } });
// @ts-expect-error: modify is synchronous
users.modify("a", async () => {});
export const anyStore: Store = users;

// @ts-expect-error: not a User
users.set("a", { name: 1 });
// @ts-expect-error: not a key
users.get(1);
// @ts-expect-error: only createKey makes keys
users.get({ value: "a" });
// @ts-expect-error: the value may be absent
users.update("a", (user) => ({ name: user.name }));
// @ts-expect-error: update is synchronous
createStore().update("a", async () => 1);
// @ts-expect-error: the loader gives no User
void users.fetch("a", () => 1);
export const watchedName: string | undefined = users.watch("a").getSnapshot()?.name;
users.watch("a", { sync: true, interval: 0 });
// @ts-expect-error: sync is a boolean
users.watch("a", { sync: 1 });
// @ts-expect-error: a snapshot is read-only
users.watch("a").getSnapshot()!.name = "";
// @ts-expect-error: size cannot be set
users.size = 1;

new Keyv(createKeyvAdapter(users));
new Keyv({ store: createKeyvAdapter(users) });
new Keyv6(createKeyvAdapter(users));
new Keyv6({ store: createKeyvAdapter(users) });
