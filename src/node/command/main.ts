/** The `objectheap` command: reads its arguments, runs a subcommand, and turns failures into messages and exit codes. */
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { MissingValue } from "../../json/exporting";
import { codeOf } from "../files/paths";
import { compactFile } from "./compact";
import { exportJson, writeOut } from "./export";
import { importJson } from "./import";
import { printInfo } from "./info";

const HELP = `Usage:
  objectheap import <data.json> <data.heap>   Make a snapshot from JSON.
  objectheap export <data.heap> [key...]      Print a heap or store, or the value at that path, as JSON.
  objectheap info <data.heap>                 Check a heap or store file whole, and print its sizes.
  objectheap compact <data.heap>              Rewrite a heap or store file without its gaps.

import reads standard input for "-", unpacks gzip, and takes .jsonl and .ndjson as JSON Lines.
export prints Maps and Sets as arrays, BigInts as text, and binary data as base 64.

Options:
  --lines        import, export: JSON Lines, with one value on each line
  --bigints      import: keep large integers exact, as BigInts; export: print BigInts as numbers
  --freeze       import: make a frozen snapshot, which mapping never changes
  --force        import: replace a live heap too
  --space <n>    export: indent by n spaces (default: 2 on a terminal, else 0)
  --             what follows is files and keys, even if it begins with "-"
  -h, --help     print this
  -v, --version  print the version

Exit codes: 0 done, 1 bad data or a failed read or write, 2 wrong usage, 3 no value at that path.
`;

const FAILED = 1;
const WRONG_USAGE = 2;
const NO_VALUE = 3;

const OPTIONS = {
  lines: { type: "boolean" },
  bigints: { type: "boolean" },
  freeze: { type: "boolean" },
  force: { type: "boolean" },
  space: { type: "string" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

class UsageError extends Error {}

function check(isRight: boolean, message: string): void {
  if (!isRight) throw new UsageError(message);
}

async function run(args: string[]): Promise<unknown> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [command, file, ...rest] = positionals;
  const { lines = false, bigints = false, freeze = false, force = false, space } = values;
  if (values.help || command === "help") return writeOut(HELP);
  if (values.version) {
    const { version } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));
    return writeOut(`${version}\n`);
  }
  check(space === undefined || command === "export", "--space is an option of export alone.");
  check(!(freeze || force) || command === "import", "--freeze and --force are options of import alone.");
  switch (command) {
    case "import":
      check(rest.length === 1, "import needs two files: the JSON to read, and the snapshot to make.");
      check(rest[0] !== "-", "import makes a file, and cannot write to standard output.");
      return importJson(file, rest[0], { lines, bigints, freeze, force });
    case "export": {
      check(file !== undefined, "export needs a heap or store file.");
      check(file !== "-", "export needs a file, and cannot read standard input.");
      check(/^(\d|10)$/.test(space ?? "0"), `--space must be a number from 0 to 10, but is ${space}.`);
      check(!lines || !Number(space), "--lines puts each value on one line, so it cannot be used with --space.");
      const indent = " ".repeat(Number(space ?? (process.stdout.isTTY && !lines ? 2 : 0)));
      return exportJson(file, rest, { indent, lines, bigints });
    }
    case "info":
    case "compact": {
      const hasOneFile = file !== undefined && rest.length === 0 && Object.keys(values).length === 0;
      check(hasOneFile, `${command} needs one heap or store file, and no options.`);
      check(file !== "-", `${command} needs a file, and cannot read standard input.`);
      return command === "info" ? printInfo(file) : compactFile(file);
    }
    default:
      throw new UsageError(
        `${command === undefined ? "a command is missing" : `there is no command "${command}"`}. Use import, export, info or compact.`,
      );
  }
}

function report(error: unknown): void {
  // The reader has seen enough, as `head` does.
  if (codeOf(error) === "EPIPE") return;
  const isUsage = error instanceof UsageError || codeOf(error)?.toString().startsWith("ERR_PARSE_ARGS");
  const advice = isUsage ? "Run objectheap --help for the usage.\n" : "";
  process.stderr.write(`objectheap: ${(error as Error).message}\n${advice}`);
  process.exitCode = isUsage ? WRONG_USAGE : error instanceof MissingValue ? NO_VALUE : FAILED;
}

let isReported = false;

/** A failed write to standard output arrives both as an event and through the write itself. */
function fail(error: unknown): void {
  if (!isReported) report(error);
  isReported = true;
}

process.stdout.on("error", fail);
process.stderr.on("error", () => {});
run(process.argv.slice(2)).catch(fail);
