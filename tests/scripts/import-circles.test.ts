import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const SCRIPT = join(__dirname, "../../scripts/import-circles.mjs");

/** Checks three files, of which a imports b, b imports c, and c has `text`. */
function checkWith(text: string) {
  const cwd = mkdtempSync(join(tmpdir(), "objectheap-circles-"));
  writeFileSync(join(cwd, "a.ts"), 'import { b } from "./b"; export class A { value = b }');
  writeFileSync(join(cwd, "b.ts"), 'import { c } from "./c"; export const b = c;');
  writeFileSync(join(cwd, "c.ts"), `export const c = 1; ${text}`);
  const { status, stderr } = spawnSync(process.execPath, [SCRIPT, "."], { cwd, encoding: "utf8" });
  rmSync(cwd, { recursive: true });
  return [status, stderr];
}

test.each(['import { A } from "./a"; export const make = () => new A();', 'export { A } from "./a";', 'import "./a";'])(
  "lint finds the circle that is closed by %s",
  (text) => expect(checkWith(text)).toEqual([1, "A circle of imports: a.ts -> b.ts -> c.ts -> a.ts\n"]),
);

test.each(['import type { A } from "./a"; export type B = A;', 'import { A } from "./a"; export type B = A;'])(
  "lint allows %s",
  (text) => expect(checkWith(text)).toEqual([0, ""]),
);
