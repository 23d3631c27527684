// Users' projects, in a folder that is gone after the tests, and the two sources that they install the package from.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";

export const ROOT = join(import.meta.dirname, "../..");
const scratch = mkdtempSync(join(tmpdir(), "objectheap-package-"));
after(() => rmSync(scratch, { recursive: true, force: true }));

export function run(cwd, command, args, timeout = 600_000) {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd, timeout, encoding: "utf8" });
  assert.equal(status, 0, `${command} ${args.join(" ")} failed: ${error ?? ""}\n${stdout}${stderr}`);
  return stdout;
}

export function npmInstall(project, ...packages) {
  run(project, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...packages]);
}

/** An empty project, with the package from `source` installed. */
export function projectWith(source) {
  const project = mkdtempSync(join(scratch, "project-"));
  writeFileSync(join(project, "package.json"), JSON.stringify({ name: "consumer", private: true }));
  npmInstall(project, source);
  return project;
}

/** Another such project. Installing from git again would build the package again. */
export function copyOf(project) {
  const copy = mkdtempSync(join(scratch, "project-"));
  cpSync(project, copy, { recursive: true, verbatimSymlinks: true });
  return copy;
}

export function pack() {
  const [{ filename }] = JSON.parse(run(ROOT, "npm", ["pack", "--json", "--pack-destination", scratch]));
  return join(scratch, filename);
}

/** A repository of the files as they are now, so that changes not yet committed are tested too. */
export function gitUrl() {
  const repository = mkdtempSync(join(scratch, "repository-"));
  const files = run(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]).split("\0");
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
  const git = (...args) =>
    run(repository, "git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args]);
  git("init");
  git("add", ".");
  git("commit", "--message", "Copy the working tree");
  return `git+${pathToFileURL(repository)}`;
}
