// What a user's bundler takes from the built package, minified and gzipped.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { EXPORTS } from "./exports.mjs";

const ROOT = join(import.meta.dirname, "../..");
/** In kB. The core is above its target, and the ceiling keeps it from growing unnoticed. */
const [CORE_TARGET, CORE_CEILING] = [35, 55];

/** The size in kB of a program that uses `names`, and the source files that have code in it. */
function bundle(subpath, names) {
  const { outputFiles, warnings } = buildSync({
    stdin: { contents: `export ${names === undefined ? "*" : `{ ${names} }`} from "${subpath}";`, resolveDir: ROOT },
    bundle: true,
    minify: true,
    format: "esm",
    external: ["node:*", "koffi"],
    sourcemap: "external",
    outfile: join(ROOT, "bundle.js"),
    write: false,
  });
  assert.deepEqual(warnings, []);
  const [map, { text }] = outputFiles;
  return { size: gzipSync(text).length / 1000, text, sources: JSON.parse(map.text).sources };
}

it(`createObjectBuffer alone stays within ${CORE_CEILING} kB`, (test) => {
  const { size } = bundle("objectheap", "createObjectBuffer");
  test.diagnostic(
    `${size.toFixed(1)} kB. The target of ${CORE_TARGET} kB is ${size <= CORE_TARGET ? "met" : "missed"}.`,
  );
  assert(size <= CORE_CEILING, `it is ${size} kB`);
});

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

it("each subpath can be bundled whole", (test) => {
  for (const subpath of Object.keys(EXPORTS)) {
    const { size, text } = bundle(subpath);
    for (const name of EXPORTS[subpath]) assert(text.includes(name), name);
    test.diagnostic(`${subpath}: ${size.toFixed(1)} kB`);
  }
});
