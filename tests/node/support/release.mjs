// The build of objectheap 0.1.0, from its fixture.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { freshPath } from "./processes.mjs";

/** Gives the URL of a module with the exports of `objectheap`, `objectheap/store` and `objectheap/node`. */
export function unpackRelease() {
  const folder = freshPath();
  mkdirSync(folder);
  // It looks for koffi from where it is.
  symlinkSync(join(import.meta.dirname, "../../../node_modules"), join(folder, "node_modules"));
  const file = join(folder, "release.mjs");
  writeFileSync(file, gunzipSync(readFileSync(join(import.meta.dirname, "../fixtures/release-0.1.0.mjs.gz"))));
  return pathToFileURL(file).href;
}
