// A bundle has only the parts that a program uses. The ceilings of the sizes are in bundle-ceilings.test.ts.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { bundle, ROOT } from "./bundling.mjs";

for (const [subpath, name, unwanted] of [
  ["objectheap", "createObjectBuffer", /^src\/(reading\/(lazy|scan)|waiting\/watch|json|store|struct|channel|node)/],
  ["objectheap", "scan", /^src\/reading\/lazy/],
  ["objectheap/json", "parse", /^src\/json\/printing/],
  ["objectheap/json", "stringify", /^src\/json\/parsing/],
  ["objectheap/struct", "struct", /^src\/(memory|values|wrappers|channel)/],
  ["objectheap/channel", "openChannel", /^src\/(memory|values|wrappers)/],
]) {
  it(`${name} brings nothing of the parts that it does not use`, () => {
    const { sources } = bundle(subpath, name);
    assert(
      sources.length > 0 && sources.every((source) => existsSync(join(ROOT, source))),
      "the source maps lead to no source",
    );
    assert.deepEqual(
      sources.filter((source) => unwanted.test(source)),
      [],
    );
  });
}
