import { mkdirSync } from "node:fs";
import { freshPath } from "../../node/support/processes.mjs";

/** An empty folder, which goes when this process ends. */
export function freshFolder() {
  const folder = freshPath();
  mkdirSync(folder);
  return folder;
}
