import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export async function entriesOf(keyv) {
  const entries = [];
  for await (const entry of keyv.iterator()) entries.push(entry);
  return entries.sort(([a], [b]) => (a < b ? -1 : 1));
}

/** What an application does with Keyv. `open(namespace)` gives a Keyv over the storage under test. */
export async function useKeyv(open) {
  const [users, pages] = [open("users"), open("pages")];
  const errors = [];
  for (const keyv of [users, pages]) keyv.on("error", (error) => errors.push(error));

  const VALUES = { object: { a: [1, null] }, text: "ключ", zero: 0, no: false, empty: "", bytes: Buffer.from("ab") };
  for (const [key, value] of Object.entries(VALUES)) assert.equal(await users.set(key, value), true);
  for (const [key, value] of Object.entries(VALUES)) assert.deepEqual(await users.get(key), value);
  assert.deepEqual([await users.get("absent"), await pages.get("text")], [undefined, undefined]);
  assert.deepEqual(await users.getMany(["zero", "absent", "text"]), [0, undefined, "ключ"]);
  assert.deepEqual([await users.has("no"), await users.hasMany(["absent", "empty"])], [true, [false, true]]);
  assert.deepEqual([await users.delete("text"), await users.delete("text")], [true, false]);

  await pages.set("brief", 1, 30);
  await pages.set("renewed", 1, 30);
  await pages.set("renewed", 2);
  await pages.setMany([
    { key: "brief too", value: 3, ttl: 30 },
    { key: "long", value: 4, ttl: 600_000 },
  ]);
  await sleep(80);
  assert.deepEqual(await pages.hasMany(["brief", "brief too", "renewed", "long"]), [false, false, true, true]);
  assert.deepEqual(await entriesOf(pages), Object.entries({ long: 4, renewed: 2 }));

  const many = Array.from({ length: 2500 }, (_, index) => ({ key: `page ${index}`, value: index }));
  await pages.setMany(many);
  assert.equal(new Map(await entriesOf(pages)).size, 2502);
  await pages.deleteMany(["page 1", "page 2"]);
  assert.deepEqual(await pages.getMany(["page 1", "page 2", "page 3"]), [undefined, undefined, 3]);

  await pages.clear();
  assert.deepEqual([await entriesOf(pages), await users.get("zero")], [[], 0]);
  const again = open("users");
  assert.deepEqual(await again.get("object"), VALUES.object);
  for (const keyv of [users, pages, again]) await keyv.disconnect();
  assert.deepEqual(errors, []);
}
