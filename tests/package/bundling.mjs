// What a user's bundler takes from the built package, minified and gzipped.
import assert from "node:assert/strict";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";
import { EXPORTS } from "./exports.mjs";

export const ROOT = join(import.meta.dirname, "../..");

/** Of a program that exports `names`, or all of a subpath: its size in kB, its exports, and the sources of its code. */
export function bundle(subpath, names) {
  const { outputFiles, warnings, metafile } = buildSync({
    stdin: { contents: `export ${names === undefined ? "*" : `{ ${names} }`} from "${subpath}";`, resolveDir: ROOT },
    bundle: true,
    minify: true,
    format: "esm",
    external: ["node:*", "koffi"],
    sourcemap: "external",
    outfile: join(ROOT, "bundle.js"),
    write: false,
    metafile: true,
  });
  assert.deepEqual(warnings, []);
  const [map, { text }] = outputFiles;
  const { exports } = Object.values(metafile.outputs).find(({ entryPoint }) => entryPoint !== undefined);
  return { size: gzipSync(text).length / 1000, exports, sources: JSON.parse(map.text).sources };
}

/** In kB: the size of each whole subpath, and of `createObjectBuffer` alone. */
export function sizes() {
  const found = { createObjectBuffer: bundle("objectheap", "createObjectBuffer").size };
  for (const [subpath, names] of Object.entries(EXPORTS)) {
    const { size, exports } = bundle(subpath);
    assert.deepEqual(exports.sort(), names);
    found[subpath] = size;
  }
  return found;
}
