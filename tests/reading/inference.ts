// Compiled by `npm run lint`, and never run.
import { createObjectBuffer, type Lazy, scan, toLazy, toPlain } from "../../src";

const lazy = toLazy(
  createObjectBuffer({
    rows: [{ id: 1, at: [0, 0] as [number, number] }],
    byName: new Map([["ada", { tags: new Set(["a"]) }]]),
    since: new Date(),
    bytes: new Uint8Array(1),
  }),
);

export const reads: [number[], boolean | undefined, number, Uint8Array, 2] = [
  lazy.rows.map((row) => row.id + row.at[1]),
  lazy.byName.get("ada")?.tags.has("a"),
  lazy.since.getTime(),
  lazy.bytes,
  lazy.rows[0].at.length,
];

export const asDates: [Date, string] = [new Date(lazy.since), new Intl.DateTimeFormat().format(lazy.since)];
export const ids: { id: number }[] = toPlain(lazy.rows) as { id: number; at: [number, number] }[];

// @ts-expect-error: a field
lazy.rows[0].id = 2;
// @ts-expect-error: a tuple
lazy.rows[0].at[0] = 2;
// @ts-expect-error: an array
lazy.rows.sort();
// @ts-expect-error: a Map
lazy.byName.delete("ada");
// @ts-expect-error: a Set
lazy.byName.get("ada")!.tags.add("b");
// @ts-expect-error: a Date
lazy.since.setTime(0);
// @ts-expect-error: no wrapper
toLazy(1);

const lists = createObjectBuffer([[{ id: 1 }]]);
export const copies: Lazy<{ id: number }[]>[] = [toLazy(lists[0], { maxBytes: 0 }), ...lists.map(toLazy)];
export const more: Lazy<{ id: number }[]>[] = Array.from(lists, toLazy);
// @ts-expect-error: no such option
toLazy(lists, { limit: 1 });

const byName = createObjectBuffer(new Map([["ada", { id: 1 }]]));
scan(byName, (row, key) => key.length + row.id);
scan(createObjectBuffer(new Set([{ id: 1 }])), (row, key) => key.id + row.id);
scan(lists[0], (row, index) => index + row.id, { from: 1, to: -1 });
// @ts-expect-error: a Map has no indexes
scan(byName, () => {}, { from: 1 });
