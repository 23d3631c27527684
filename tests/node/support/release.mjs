// The builds of earlier releases, from their fixtures.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { freshPath } from "./processes.mjs";

/**
 * Gives the URL of one module with the exports of all subpaths of a release, which workers and other processes can import
 * too. The module of "0.1.0" has only those of `objectheap`, `objectheap/store` and `objectheap/node`.
 */
export function unpackRelease(version) {
  const folder = freshPath();
  mkdirSync(folder);
  // The build looks for koffi from its own folder.
  symlinkSync(join(import.meta.dirname, "../../../node_modules"), join(folder, "node_modules"));
  const file = join(folder, "release.mjs");
  writeFileSync(file, gunzipSync(readFileSync(join(import.meta.dirname, `../fixtures/release-${version}.mjs.gz`))));
  return pathToFileURL(file).href;
}

/** Loads a release into this thread. Gives its exports as `released`, and its `url` for other threads. */
export async function loadRelease(version) {
  const url = unpackRelease(version);
  return { url, released: await import(url) };
}
