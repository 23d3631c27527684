// Debian's ARM64 Node, unpacked with its libraries into a folder, and run by qemu. Nothing is installed in the system.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FOLDER as RUNTIMES, ROOT, run } from "./runtimes.mjs";

/** Debian 13, the first whose Node is new enough. */
const SUITE = "trixie";
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";
const QEMU = "qemu-aarch64-static";
/** A common server processor. qemu's default one signs pointers, which makes Node less than half as fast. */
const PROCESSOR = "neoverse-n1";
const KOFFI = JSON.parse(readFileSync(join(ROOT, "node_modules/koffi/package.json"), "utf8")).version;

const FOLDER = join(RUNTIMES, `arm64-${SUITE}-koffi-${KOFFI}`);
const SYSTEM = join(FOLDER, "system");
const IS_COMPLETE = join(FOLDER, "complete");
const SLOW = { timeout: 600_000 };

/** The command, which takes flags and then a script. koffi finds its native part for ARM64 through NODE_PATH. */
export const ARM64_NODE = [
  QEMU,
  "-cpu",
  PROCESSOR,
  "-L",
  SYSTEM,
  "-E",
  `NODE_PATH=${join(FOLDER, "node_modules")}`,
  join(SYSTEM, "usr/bin/node"),
];

/** Runs apt with lists and a cache of its own, against the mirror that the system uses. Gives the packages' files. */
async function downloadNode(folder) {
  const mirrors = await run(["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]);
  const [mirror] = mirrors.split("\n");
  assert.ok(mirror, 'apt knows no Debian mirror. Run "apt-get update" first.');
  for (const name of ["lists/partial", "archives/partial", "empty"]) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, "status"), "");
  writeFileSync(join(folder, "sources.list"), `deb [arch=arm64 signed-by=${KEYRING}] ${mirror} ${SUITE} main\n`);
  const settings = Object.entries({
    "APT::Architecture": "arm64",
    "APT::Architectures": "arm64",
    "Acquire::Languages": "none",
    "Dir::State": folder,
    "Dir::State::status": join(folder, "status"),
    "Dir::Cache": folder,
    "Dir::Etc::SourceList": join(folder, "sources.list"),
    "Dir::Etc::SourceParts": join(folder, "empty"),
  }).flatMap(([name, value]) => ["-o", `${name}=${value}`]);
  await run(["apt-get", ...settings, "update", "--error-on=any"], SLOW);
  await run(["apt-get", ...settings, "install", "--yes", "--download-only", "--no-install-recommends", "nodejs"], SLOW);
  const archives = join(folder, "archives");
  return readdirSync(archives)
    .filter((name) => name.endsWith(".deb"))
    .map((name) => join(archives, name));
}

export async function installArm64() {
  for (const tool of [QEMU, "apt-get", "dpkg-deb"]) {
    const isThere = spawnSync(tool, ["--version"]).status === 0;
    assert.ok(isThere, `There is no ${tool}. These tests need Debian, with its package qemu-user-static.`);
  }
  if (existsSync(IS_COMPLETE)) return;
  rmSync(FOLDER, { recursive: true, force: true });
  const downloads = join(FOLDER, "apt");
  for (const file of await downloadNode(downloads)) await run(["dpkg-deb", "--extract", file, SYSTEM]);
  rmSync(downloads, { recursive: true });
  symlinkSync("usr/lib", join(SYSTEM, "lib"));
  writeFileSync(join(FOLDER, "package.json"), JSON.stringify({ private: true, dependencies: { koffi: KOFFI } }));
  const flags = ["--cpu=arm64", "--os=linux", "--ignore-scripts", "--no-audit", "--no-fund"];
  await run(["npm", "install", "--prefix", FOLDER, ...flags], SLOW);
  writeFileSync(IS_COMPLETE, "");
}
