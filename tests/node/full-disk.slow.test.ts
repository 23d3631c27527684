import { spawnSync } from "node:child_process";
import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "full-disk.mjs");

// A small disk is a tmpfs in a mount namespace of the test's own, which not every system lets a user make.
const canMount = spawnSync("unshare", ["-rm", "true"]).status === 0;

(canMount ? test : test.skip)("a full disk is an error that loses nothing", () => run("onSmallDisk"));

test("so is a limit on the size of files", () => run("underSizeLimit"));
