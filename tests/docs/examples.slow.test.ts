import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import ts from "typescript";
import { examplesIn, missingFrom } from "../support/examples.cjs";
import { pagesIn } from "../support/links.cjs";

const ROOT = join(__dirname, "../..");

const examples = pagesIn(ROOT).flatMap((page) =>
  examplesIn(join(ROOT, page)).map((example) => ({ ...example, name: `${basename(page, ".md")}-${example.line}` })),
);

let project: string;
let program: ts.Program;
const sourceOf = ({ name, language }) => join(project, `${name}.m${language}`);

// A user's project, in which the built package and the examples' other imports are installed.
beforeAll(() => {
  project = mkdtempSync(join(tmpdir(), "objectheap-examples-"));
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/objectheap"));
  for (const name of ["@keyv", "@types", "keyv", "piscina", "ws"]) {
    symlinkSync(join(ROOT, "node_modules", name), join(project, "node_modules", name));
  }
  for (const example of examples) writeFileSync(sourceOf(example), example.code);
  program = ts.createProgram(examples.filter(({ language }) => language === "ts").map(sourceOf), {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    types: ["node"],
    typeRoots: [join(project, "node_modules/@types")],
  });
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

test.each(pagesIn(ROOT))("no code on %s escapes these tests by its label or its indent", (page) => {
  const labels = readFileSync(join(ROOT, page), "utf8").match(/^ *```\w+.*$/gm) ?? [];
  // `npm run test:package` runs the guide for a browser.
  const known = ["js", "ts", "sh", "text", "json", ...(page === "docs/guides.md" ? ["html", "jsx", "javascript"] : [])];
  expect(labels.filter((label) => !known.includes(label.slice(3)))).toEqual([]);
});

test.each(examples)("the example at $name compiles, runs and prints what it says", (example) => {
  if (example.language === "ts") {
    const source = program.getSourceFile(sourceOf(example));
    const errors = ts.getPreEmitDiagnostics(program, source);
    expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
    program.emit(source);
  }
  const options = { cwd: project, encoding: "utf8", timeout: 60_000 } as const;
  const output = execFileSync(process.execPath, [`${example.name}.mjs`], options);
  expect({ missing: missingFrom(output, example.prints), output }).toEqual({ missing: [], output });
});

test("every export has a doc comment, and is in the reference", () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const entries = Object.values<any>(exports).flatMap((entry) =>
    entry.import ? [join(ROOT, entry.import.types)] : [],
  );
  const types = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = types.getTypeChecker();
  const all = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(types.getSourceFile(entry)!)!),
  );
  const bare = all.filter((symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return target.getDocumentationComment(checker).length === 0;
  });
  expect(all.length).toBeGreaterThan(60);
  expect(bare.map(({ name }) => name)).toEqual([]);
  const reference = readFileSync(join(ROOT, "docs/reference.md"), "utf8");
  expect(all.map(({ name }) => name).filter((name) => !reference.includes(`\`${name}\``))).toEqual([]);
});
