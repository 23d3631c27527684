// A program that is bundled with its constants inlined, against the same program as the engine runs it.
import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { rollup } from "rollup";
import { inlineConstants } from "../../scripts/inline-constants.mjs";

const FILES = {
  "words.mjs": `
    import { LAST } from "./main.mjs";
    export const FIRST = 3, SECOND = FIRST + 1, MINUS = -2, MINUS_ZERO = -0, TEXT = "a", JOINED = TEXT + 1, BITS = TEXT | 1;
    export let CHANGING = 1;
    export const last = () => LAST + ++CHANGING;`,
  "seam.mjs": `const FIRST = 9; export const OWN = FIRST; export { SECOND as FIRST } from "./words.mjs";`,
  "main.mjs": `
    import { FIRST as RENAMED, OWN } from "./seam.mjs";
    import { FIRST, MINUS, MINUS_ZERO, JOINED, BITS, CHANGING, last } from "./words.mjs";
    import * as Word from "./words.mjs";
    export const LAST = Word.SECOND << RENAMED;
    const hiding = ({ FIRST }, other = OWN) => FIRST + other;
    export const inlined = () => [LAST, RENAMED, OWN, MINUS ** 2, 1 - MINUS, LAST.toFixed(1), { OWN, [OWN]: 1 }.OWN];
    export const kept = () => [FIRST, hiding({ FIRST: 7 }), MINUS_ZERO, JOINED, BITS, last(), CHANGING];`,
};

export async function sameResults() {
  const folder = mkdtempSync(join(tmpdir(), "objectheap-inlining-"));
  const load = (name) => import(pathToFileURL(join(folder, name)));
  try {
    for (const [name, code] of Object.entries(FILES)) writeFileSync(join(folder, name), code);
    const bundle = await rollup({ input: join(folder, "main.mjs"), plugins: [inlineConstants()], onwarn() {} });
    await bundle.write({ file: join(folder, "built.mjs") });
    const [source, built] = [await load("main.mjs"), await load("built.mjs")];
    assert.deepEqual([built.inlined(), built.kept()], [source.inlined(), source.kept()]);
    assert.doesNotMatch(String(built.inlined), /LAST|RENAMED|MINUS/);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
