import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const bundleOf = (subpath: string) =>
  execFileSync(process.execPath, [join(__dirname, "support/bundle.mjs"), subpath], {
    encoding: "utf8",
    maxBuffer: 1e8,
  });
const declaredIn = (code: string) => Array.from(code.matchAll(/^(?:export )?(?:function|class) (\w+)/gm), (m) => m[1]);

/** The functions and classes that the files directly in these folders of src declare. */
function namesIn(...folders: string[]): string[] {
  const src = join(__dirname, "../../src");
  const files = readdirSync(src, { recursive: true, encoding: "utf8" });
  return files
    .filter((file) => file.endsWith(".ts") && folders.includes(join(file, "..")))
    .flatMap((file) => declaredIn(readFileSync(join(src, file), "utf8")));
}

const others = new Set(namesIn(".", "sync", "struct", "channel"));
const heapNames = new Set(namesIn("memory", "values", "wrappers", "heap").filter((name) => !others.has(name)));
const heapPartsOf = (code: string) => declaredIn(code).filter((name) => heapNames.has(name));

test("the check finds the heap where it is bundled", () => {
  expect(heapPartsOf(bundleOf("objectheap")).length).toBeGreaterThan(20);
});

test.each([
  ["objectheap/struct", "createLocks"],
  ["objectheap/channel", "openChannel"],
])("a program that imports only %s bundles none of the heap", (subpath, own) => {
  const code = bundleOf(subpath);
  expect(declaredIn(code)).toContain(own);
  expect(heapPartsOf(code)).toEqual([]);
});
