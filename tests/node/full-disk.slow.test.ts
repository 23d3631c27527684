import { spawnSync } from "node:child_process";
import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "full-disk.mjs");

// A small disk is a tmpfs in a mount namespace of the test's own, which not every system lets a user make.
const canMount = spawnSync("unshare", ["-rm", "true"]).status === 0;

(canMount ? test : test.skip)("a full disk is an error that loses nothing", () => run("onSmallDisk"));

test("so is a limit on the size of files", () => run("underSizeLimit"));

test("that limit is an error even where passing it would end the process", () => run("withDeadlySizeLimit"));

const isLinux = process.platform === "linux";
(isLinux ? test : test.skip)("small files need few addresses", () => run("underAddressLimit"));

// Mounting an image takes the superuser, a loop device and mkfs.ext4.
const mountsImages = spawnSync("unshare", ["-m", "sh", "-c", "losetup -f && command -v mkfs.ext4"]).status === 0;

(mountsImages ? describe : describe.skip)("on a full ext4, a store that a backup has read can be emptied", () => {
  test("if this release made it", () => run("onExt4", ""));
  test("if release 0.2.0 made it", () => run("onExt4", "0.2.0"));
});
