// Installs and builds whatever is missing or out of date, so that each npm script works alone on a fresh clone.
import { execSync } from "node:child_process";
import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";

const run = (command) => execSync(command, { stdio: ["ignore", 2, 2] });
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (!existsSync("node_modules/rollup")) run("npm ci --include=dev --ignore-scripts");

const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file));
const sources = [...filesIn("src"), ...filesIn("scripts")];
const newestSource = Math.max(...[...sources, "rollup.config.mjs", "tsconfig.json"].map(changedAt));
// The CommonJS types are written last, so a build that was cut off is done again.
if (newestSource > changedAt("dist/index.d.cts")) {
  rmSync("dist", { recursive: true, force: true });
  run("npx rollup --config --silent");
}
