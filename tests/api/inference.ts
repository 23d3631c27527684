// Compiled by `npm run lint`, and never run.
import {
  createObjectBuffer,
  freeze,
  fromHandle,
  getIn,
  loadObjectBuffer,
  scan,
  scope,
  toHandle,
  toPlain,
  transaction,
  watch,
  transactionAsync,
} from "../../src";
import type { Same } from "../support/same-type";

declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...proof: Same<Actual, Expected> extends true ? [] : [never]): void;
};

interface State {
  users: Map<string, { name: string; scores: number[] }>;
  hits: number;
}
declare const value: State;
declare const buffer: SharedArrayBuffer;

const state = createObjectBuffer(value);
typeOf(state).is<State>();
typeOf(createObjectBuffer(1024, value, {}, "shared")).is<State>();
typeOf(loadObjectBuffer<State>(buffer)).is<State>();
typeOf(toPlain(state)).is<State>();
typeOf(freeze(state)).is<State>();
typeOf(fromHandle(toHandle(state.users))).is<State["users"]>();

typeOf(transaction(state, () => state.hits)).is<number>();
typeOf(transaction(state, () => {})).is<void>();
typeOf(transactionAsync(state, () => [state.hits])).is<Promise<number[]>>();
typeOf(scope(() => state.users)).is<State["users"]>();
export const generic = <T>(list: T[]): T | undefined => transaction(list, () => [list.pop()])[0];
typeOf(transaction(state, (): unknown => 1)).is<unknown>();
typeOf(transaction(state, () => (state.hits ? String(state.hits) : null))).is<string | null>();
typeOf(scope(() => JSON.parse(""))).is<any>();
typeOf(scope((): Record<string, number> => ({}))).is<Record<string, number>>();

typeOf(getIn(state, ["hits"])).is<number>();
typeOf(getIn(state, ["users", "ada", "name"])).is<string | undefined>();
typeOf(getIn(state, ["users", "ada", "scores", 3])).is<number | undefined>();
typeOf(getIn(state, ["hits"] as string[])).is<unknown>();
declare const places: {
  byId: Record<string, number>;
  byNumber: Record<number, string>;
  byName: Map<"a" | "b", number>;
  rows: { pos: { x: number } }[];
  pair: [string, boolean];
  members: Set<number>;
  bytes: Uint8Array;
};
declare const name: string;
typeOf(getIn(places, ["byId", 5])).is<number | undefined>();
typeOf(getIn(places, ["byId", name])).is<number | undefined>();
typeOf(getIn(places, ["byNumber", "5"])).is<string | undefined>();
typeOf(getIn(places, ["byName", name])).is<number | undefined>();
typeOf(getIn(places, ["rows", "0", "pos", "x"])).is<number | undefined>();
typeOf(getIn(places, ["rows", "length"])).is<number>();
typeOf(getIn(places, ["pair", 1])).is<boolean | undefined>();
// A path ends at a Set, at a typed array and at a method.
typeOf(getIn(places, ["members", "size"])).is<undefined>();
typeOf(getIn(places, ["bytes", 0])).is<undefined>();
typeOf(getIn(places, ["rows", "map"])).is<undefined>();
scan([{ x: 1 }], (row, index) => typeOf([row.x, index]).is<number[]>());

// @ts-expect-error A root is an object.
createObjectBuffer("text");
// @ts-expect-error There is no such option.
createObjectBuffer(value, { growable: true });
// @ts-expect-error There is no such kind of buffer.
createObjectBuffer(1024, value, {}, "private");
// @ts-expect-error A view is no buffer.
loadObjectBuffer(new Uint8Array(8));
// @ts-expect-error A transaction is synchronous.
transaction(state, async () => {});
// @ts-expect-error So is its function when the wait is not.
transactionAsync(state, async () => 1);
// @ts-expect-error So is a scope.
scope(async () => {});
// @ts-expect-error Only the asynchronous form can be aborted.
transaction(state, () => {}, { signal: AbortSignal.abort() });
// @ts-expect-error A row is read-only.
scan([{ x: 1 }], (row) => (row.x = 2));
// @ts-expect-error So are the objects inside it.
scan(places.rows, (row) => (row.pos.x = 2));
// @ts-expect-error An object cannot be scanned.
scan(state, () => {});
// @ts-expect-error A wrapper is no handle.
fromHandle(state);

export const watchedCount: number = watch(state, () => state.users.size, { sync: true, interval: 16 }).getSnapshot();
export const watchedAll: number = watch(state, undefined, { sync: true }).getSnapshot().users.size;
// @ts-expect-error The options come third.
watch(state, { sync: true });
