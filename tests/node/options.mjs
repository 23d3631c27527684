import assert from "node:assert/strict";
import { createObjectBuffer } from "objectheap";
import { mapObjectBuffer, mapStore, readObjectBuffer, readStore, saveObjectBuffer, saveStore } from "objectheap/node";
import { createStore } from "objectheap/store";
import { freshPath } from "./support/processes.mjs";

/** each function of the files warns once of an unknown option, and names the right one */
export async function unknownOptions() {
  const [heapPath, storePath] = [freshPath(), freshPath()];
  await saveObjectBuffer(createObjectBuffer({}), heapPath);
  await saveStore(createStore({ shards: 1 }), storePath);
  const warnings = [];
  process.emitWarning = (message) => warnings.push(String(message));
  for (const [caller, open, path, given, meant] of [
    ["readObjectBuffer", readObjectBuffer, heapPath, "maxBytes", "maxSize"],
    ["mapObjectBuffer", mapObjectBuffer, heapPath, "initial", "initialValue"],
    ["readStore", readStore, storePath, "max", "maxEntries"],
    ["mapStore", mapStore, storePath, "readonly", "readOnly"],
  ]) {
    for (let call = 0; call < 2; call++) await open(path, { [given]: 5 });
    const expected = `${caller} has no option "${given}", and ignores it. Did you mean "${meant}"?`;
    assert.deepEqual(warnings.splice(0), [expected]);
  }
}
