// Runs the jest tests that usually try only a sample of their cases, with all of them.
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

export function tryEveryCase(...paths) {
  const jest = createRequire(import.meta.url).resolve("jest/bin/jest");
  execFileSync(process.execPath, [jest, ...paths], {
    cwd: fileURLToPath(new URL("../..", import.meta.url)),
    env: { ...process.env, SOAK: "1" },
    stdio: ["ignore", "ignore", "inherit"],
  });
  return paths;
}
