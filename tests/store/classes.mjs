import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createObjectBuffer, registerClass } from "objectheap";
import { readStore, saveStore } from "objectheap/node";
import { createStore, openStore } from "objectheap/store";
import { Box } from "../support/classes.cjs";
import { times } from "../support/data.cjs";
import { inWorker } from "../support/workers.cjs";

const here = import.meta.url;

class Point {
  constructor(x, y) {
    Object.assign(this, { x, y });
  }
  move(by) {
    this.x += by;
  }
}
class Size extends Point {}

function register(onDecode = () => {}) {
  registerClass("Point", Point);
  registerClass("Size", Size);
  registerClass("Box", Box, { encode: (box) => box.content, decode: (content) => (onDecode(), new Box(content)) });
}

/** values with the same keys replace each other and keep their own class, however often they are read */
export function overwriting() {
  register();
  const store = createStore({ shards: 1 });
  const makers = [(n) => ({ x: n, y: 2 }), (n) => new Point(n, 2), (n) => new Size(n, 2)];
  for (let round = 0; round < 300; round++) {
    const value = makers[Math.floor(round / 2) % 3](round);
    store.set("k", value);
    assert.deepEqual([store.get("k"), store.peek("k")], [value, value]);
  }
}

/** methods work on what update, view, swap and evict give, and an instance from a heap keeps its class */
export function methods() {
  register();
  const store = createStore().set("k", new Point(1, 2));
  store.update("k", (point) => point.move(10));
  store.view("k").move(100);
  const state = createObjectBuffer({ size: new Size(3, 4), price: new Box(5) });
  assert.deepEqual(store.swap("k", state.size), new Point(111, 2));
  assert.deepEqual([...store.evict().values()], [new Size(3, 4)]);
  assert.equal(store.set("k", [state]).get("k")[0].price.content, 5);
}

/** compareAndSet tells classes, encoded data and the properties of errors apart */
export function comparing() {
  register();
  const failure = (code) => Object.assign(new Error("failed"), { code });
  const makers = [
    ...[() => ({ x: 1, y: 2 }), () => new Point(1, 2), () => new Point(1, 3), () => new Size(1, 2)],
    ...[() => ({}), () => new Box(1), () => new Box(2), () => 1],
    ...[() => new Error("failed"), () => failure("A"), () => failure("B")],
  ];
  const store = createStore({ shards: 1 });
  for (const stored of makers) {
    for (const expected of makers) {
      const isSet = store.set("k", [stored()]).compareAndSet("k", [expected()], 0);
      assert.equal(isSet, stored === expected, `${stored} and ${expected}`);
    }
  }
}

export async function fetchPrice(handle) {
  register();
  return (await openStore(handle).fetch("price", assert.fail)).content;
}

/** every caller of fetch gets an instance */
export async function fetching() {
  register();
  const store = createStore();
  const prices = await Promise.all(times(3, () => store.fetch("price", async () => new Box(7))));
  const cents = [...prices.map((price) => price.content), await inWorker(here, "fetchPrice", store.handle)];
  assert.deepEqual(cents, [7, 7, 7, 7]);
}

/** a decode function that uses the store does not change which entry is read or marked as used */
export function decodingThatReads() {
  const store = createStore({ maxEntries: 3 });
  let interfere = () => {};
  register(() => interfere());
  store.set("price", new Box(1)).set("other", 1).set("third", 1);
  interfere = () => store.peek("other");
  assert.equal(store.view("price").content, 1);
  assert.deepEqual([...store.evict().keys()], ["other"]);
  interfere = () => ((interfere = () => {}), store.set("third", 2));
  assert.equal(store.peek("price").content, 1);
}

export async function withNoClasses(handle, first, second) {
  await saveStore(openStore(handle), first);
  await saveStore(await readStore(first), second);
  const evicted = [];
  const store = openStore(handle, { onEvict: (...removal) => evicted.push(removal) });
  assert.throws(() => store.peek("k"), /"Point".*registerClass/);
  const warning = once(process, "warning");
  store.set("next", 1);
  assert.match((await warning)[0].message, /onEvict.*"Point"/);
  return evicted;
}

/** a thread that has registered nothing can save, read and evict instances */
export async function unregistered() {
  register();
  const folder = mkdtempSync(join(tmpdir(), "objectheap-classes-"));
  try {
    const store = createStore({ maxEntries: 1 }).set("k", [new Point(1, 2), new Box(3)]);
    const [first, second] = ["first", "second"].map((name) => join(folder, name));
    assert.deepEqual(await inWorker(here, "withNoClasses", store.handle, first, second), [["k", undefined, "evicted"]]);
    const [point, money] = (await readStore(second)).get("k");
    assert.deepEqual([point, money.content], [new Point(1, 2), 3]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
