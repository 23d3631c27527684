// A test that nothing runs would pass for ever. So each file under tests/, and each export of a module, must have a user.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { exportsOf } from "./exports.cjs";

const ROOT = join(__dirname, "../..");
const scripts = Object.values(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).scripts).join(" ");

function readSources(root: string, ...folders: string[]): Map<string, string> {
  const paths = folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)),
  );
  const sources = paths.filter((path) => /\.(ts|[cm]?js|html)$/.test(path));
  return new Map(sources.map((path) => [path, readFileSync(join(root, path), "utf8")]));
}

const mentions = (text: string, word: string) =>
  text.match(new RegExp(`(?<![\\w$-])${word.replace(/[$.]/g, "\\$&")}(?![\\w$-])`, "g"))?.length ?? 0;

/** The texts of the other files that name `path`: as an import does, or as a whole string with no extension. */
function usersOf(path: string, sources: Map<string, string>): string[] {
  const name = basename(path);
  const stem = name.replace(/\.\w+$/, "");
  const isUser = (text: string) =>
    text.includes(stem) && (mentions(text, name) > 0 || text.includes(`/${stem}"`) || text.includes(`"${stem}"`));
  return [...sources].filter(([other, text]) => other !== path && isUser(text)).map(([, text]) => text);
}

function unusedExports(root: string, sources: Map<string, string>): string[] {
  const modules = [...sources.keys()].filter((path) => path.startsWith("tests/") && path.endsWith(".mjs"));
  return modules.flatMap((path) => {
    const users = usersOf(path, sources);
    const isSuite = users.some((text) => text.includes(`testScenarios(__dirname, "${basename(path)}")`));
    const isNamed = (name: string) =>
      mentions(sources.get(path)!, name) > 1 || users.some((text) => mentions(text, name) > 0);
    return exportsOf(join(root, path))
      .filter(({ name, title }) => !(isSuite && title !== undefined) && !isNamed(name))
      .map(({ name }) => `${path}: ${name}`);
  });
}

const sources = readSources(ROOT, "tests", "bench");

test("each file under tests/ is run by jest, lint or an npm script, or is named by another", () => {
  const isRun = (path: string) =>
    /\.test\.ts$|\/inference\.ts$|\/fixtures\/make/.test(path) ||
    scripts.includes(path) ||
    (path.endsWith(".check.mjs") && scripts.includes(`${dirname(path)}/*.check.mjs`));
  const paths = [...sources.keys()].filter((path) => path.startsWith("tests/") && !path.endsWith(".html"));
  expect(paths.filter((path) => !isRun(path) && usersOf(path, sources).length === 0)).toEqual([]);
});

test("each export of a module under tests/ is a test, or is named by its module or by a user of that", () => {
  expect(unusedExports(ROOT, sources)).toEqual([]);
});

test("CI calls each script that runs tests, and no test shuts the others out", () => {
  const ci = readFileSync(join(ROOT, ".ci/run"), "utf8");
  const names = Object.keys(JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8")).scripts);
  expect(names.filter((name) => name.startsWith("test:") && !ci.includes(`npm run ${name}\n`))).toEqual([]);
  const focus = /\b(test|it|describe)\.only\b|\bf(it|describe)\("/;
  expect([...sources].filter(([, text]) => focus.test(text)).map(([path]) => path)).toEqual([]);
});

test.each(["\n", "\r\n"])(
  "scenarios are found in any form, and lost ones are reported, with lines that end in %j",
  (end) => {
    const root = mkdtempSync(join(tmpdir(), "objectheap-scenarios-"));
    const text = [
      ...["/** one line */", "export async function first() {}"],
      ...["/**", " * two", " * lines", " */", "export const second = () => 'worker';"],
      ...["/** with a parameter */", "export function third(count) {}"],
      ...["// with no doc comment", "export function fourth() {}", "export function worker(buffer) {}"],
    ].join(end);
    writeFileSync(join(root, "some.mjs"), text);
    const titles = exportsOf(join(root, "some.mjs")).flatMap(({ title }) => title ?? []);
    const made = new Map([
      ["tests/../some.mjs", text],
      ["tests/some.test.ts", 'testScenarios(__dirname, "some.mjs")'],
    ]);
    const unused = unusedExports(root, made).map((line) => line.split(" ")[1]);
    rmSync(root, { recursive: true });
    expect([titles, unused]).toEqual([
      ["one line", "two lines"],
      ["third", "fourth"],
    ]);
  },
);
