// One thread loads both builds, as happens when an ESM program has a CommonJS dependency.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as esm from "objectheap";

const cjs = createRequire(import.meta.url)("objectheap");
assert.notEqual(esm.createObjectBuffer, cjs.createObjectBuffer);

for (const [maker, loader] of [
  [esm, cjs],
  [cjs, esm],
]) {
  const made = maker.createObjectBuffer({ count: 0, items: [{ id: 1 }] });
  const loaded = loader.loadObjectBuffer(structuredClone(maker.getUnderlyingArrayBuffer(made)));

  maker.transaction(made, () => {
    made.count++;
    loaded.count++;
    loader.transaction(loaded, () => loaded.items.push({ id: made.count }));
  });

  function writeAndFail() {
    loaded.items.pop();
    loader.transaction(loaded, () => loaded.count++);
    throw new Error("undo");
  }
  assert.throws(() => maker.transaction(made, writeAndFail), /undo/);

  await loader.transactionAsync(loaded, () => made.count++);

  const expected = { count: 3, items: [{ id: 1 }, { id: 2 }] };
  assert.deepEqual(maker.toPlain(made), expected);
  assert.deepEqual(loader.toPlain(loaded), expected);
  assert.deepEqual(loader.toPlain(made), expected);

  loaded.first = made.items[0];
  assert.equal(made.first, made.items[0], "the other build's wrapper is stored as a reference");

  loader.scope(() => loaded.items.forEach((item) => (item.id += 10)));
  assert.equal(made.first.id, 11);
  maker.verify(made);
  loader.verify(loaded);
}
console.log(JSON.stringify("shared"));
