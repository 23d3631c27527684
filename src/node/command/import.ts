/** `objectheap import`: JSON to a snapshot. */
import { accessSync, constants, createReadStream, existsSync, statSync } from "node:fs";
import { constants as system } from "node:os";
import { dirname, resolve } from "node:path";
import type { Readable } from "node:stream";
import { figure } from "../../errors";
import { parseChunks } from "../../json/parse";
import type { ChangedNumbers, Changes } from "../../json/parsing/large-numbers";
import { requireHeap } from "../../seam/arguments";
import { FROZEN, LOCK } from "../../seam/files";
import { LARGEST_BUFFER } from "../../seam/heaps";
import { possess } from "../../seam/private-copies";
import { saveFile } from "../copying/replacing";
import { sealed, trim } from "../files/heap-format";
import { naming } from "../files/paths";
import { Progress, sizeText, STOP_SIGNALS } from "./progress";
import { isLiveHeap, kindOfFile } from "./stored-files";
import { unpacked } from "./unpacking";

const CHUNK = 1 << 20;

export interface ImportOptions {
  readonly lines: boolean;
  readonly bigints: boolean;
  readonly freeze: boolean;
  readonly force: boolean;
}

/** Fails before the long work does, and keeps a slip such as `import *.json` from replacing the second file. */
function checkTarget(path: string, force: boolean): void {
  try {
    accessSync(dirname(path), constants.W_OK);
    if (!existsSync(path)) return;
    const kind = statSync(path).isFile() ? kindOfFile(path) : "other";
    if (kind === "empty" || (kind === "heap" && (force || !isLiveHeap(path)))) return;
    if (kind !== "heap") throw new Error("it exists, and is not a heap. Choose another name, or delete it first.");
    throw new Error(
      "it is a live heap, which processes may be using or have written to. Choose another name, or use --force. " +
        "A file that is imported with --freeze never turns live.",
    );
  } catch (error) {
    throw naming("write", path, error);
  }
}

async function readJson(
  path: string,
  { lines, bigints }: ImportOptions,
  changed: ChangedNumbers,
  progress: Progress,
  signal: AbortSignal,
): Promise<object> {
  const isLines = lines || /\.(jsonl|ndjson)(\.gz)?$/i.test(path);
  let input: Readable | undefined;
  try {
    const total = path === "-" ? undefined : statSync(path).size;
    input = path === "-" ? process.stdin : createReadStream(path, { highWaterMark: CHUNK });
    const [root] = await parseChunks(
      unpacked(input, (bytes) => progress.show("Reading", bytes, total)),
      { lines: isLines, bigints, maxSize: LARGEST_BUFFER, shared: false, signal },
      changed,
    );
    // An empty file is more often left by a failed export than meant as an empty list.
    if (isLines && (root as unknown[]).length === 0) throw new Error("line 1, column 1: the text is empty.");
    return root;
  } catch (thrown) {
    const message = (thrown as Error).message
      .replace("Read it without the lines option.", lines ? "Leave out --lines." : "Rename it to end in .json.")
      .replace("the lines option", "--lines")
      .replace("Raise maxSize.", "Split the data.");
    throw naming("import", path === "-" ? "standard input" : path, new Error(message));
  } finally {
    input?.destroy();
  }
}

/** The new heap has no other user and no gaps to close, so its own bytes are the snapshot. */
function bytesOfSnapshot(root: object, freeze: boolean): Uint8Array[] {
  const heap = possess(requireHeap(root, "import").backing.buffer);
  trim(heap.control);
  if (freeze) heap.control[LOCK] = FROZEN;
  return sealed(heap.backing.buffer);
}

async function save(path: string, pieces: Uint8Array[], progress: Progress, signal: AbortSignal): Promise<number> {
  const total = pieces.reduce((sum, piece) => sum + piece.length, 0);
  async function* content(): AsyncGenerator<Uint8Array> {
    for (const piece of pieces) {
      progress.show("Writing", piece.byteOffset, total);
      yield piece;
      signal.throwIfAborted();
    }
  }
  await saveFile(resolve(path), content()).catch((error) => Promise.reject(naming("write", path, error)));
  return total;
}

function warnOf({ count, first }: Changes, one: string, many: string, advice: string): void {
  if (first === undefined) return;
  const text = first.text.length > 40 ? `${first.text.slice(0, 40)}...` : first.text;
  const place = `${text}, at line ${figure(first.line)}, column ${figure(first.column)}`;
  const cause = count === 1 ? `1 ${one}: ${place}` : `${figure(count)} ${many}. The first is ${place}`;
  process.stderr.write(`objectheap: warning: ${cause}. ${advice}\n`);
}

function warnOfChanges({ rounded, overflowed }: ChangedNumbers): void {
  warnOf(rounded, "integer was rounded", "integers were rounded", "Use --bigints to keep every digit.");
  warnOf(
    overflowed,
    "number overflowed",
    "numbers overflowed",
    "The heap has Infinity there, which export prints as null.",
  );
}

export async function importJson(from: string, to: string, options: ImportOptions): Promise<void> {
  checkTarget(to, options.force);
  const progress = new Progress();
  const stopping = new AbortController();
  let stoppedBy: (typeof STOP_SIGNALS)[number] | undefined;
  // Dying at once would leave the temporary file.
  for (const name of STOP_SIGNALS) process.once(name, () => ((stoppedBy = name), stopping.abort()));
  try {
    const changed = { rounded: { count: 0 }, overflowed: { count: 0 } };
    const root = await readJson(from, options, changed, progress, stopping.signal);
    const size = await save(to, bytesOfSnapshot(root, options.freeze), progress, stopping.signal);
    progress.end(`Wrote ${to} (${sizeText(size)}).`);
    warnOfChanges(changed);
  } catch (error) {
    progress.end();
    if (stoppedBy === undefined) throw error;
    process.exitCode = 128 + system.signals[stoppedBy];
    // A shell stops its script only for a child that the signal itself has ended.
    process.kill(process.pid, stoppedBy);
  }
}
