/** A file gets its name only once all of it is on disk, so a crash or a full disk never leaves half of one. */
import { randomUUID } from "node:crypto";
import { closeSync, fsyncSync, linkSync, openSync, realpathSync, rmSync, writeSync } from "node:fs";
import { open, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { perThread } from "../per-thread";
import { codeOf } from "./paths";

const OWNER_ONLY = 0o600;

/** The last save that this thread has started for each path. */
const saves = perThread("saves", () => new Map<string, Promise<void>>());

function temporaryBeside(path: string): string {
  return join(dirname(path), `.objectheap-${randomUUID()}.tmp`);
}

/** Where a symbolic link leads, so that saving replaces the file and not the link. */
function targetOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/** Windows cannot sync a folder, nor can every file system, and a folder need not be readable. */
function ignoreUnsyncable(error: unknown): void {
  if (!["EPERM", "EISDIR", "EINVAL", "ENOTSUP", "EACCES"].includes(codeOf(error)!)) throw error;
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
}

async function replace(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
  const temporary = temporaryBeside(path);
  const file = await open(temporary, "wx", OWNER_ONLY);
  try {
    await writeFile(file, content)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  await syncFolder(dirname(path)).catch(ignoreUnsyncable);
}

/** Makes or replaces a file. Calls for one path take effect in their order, so an old state never ends up on top. */
export async function replaceFile(path: string, content: AsyncIterable<Uint8Array>): Promise<void> {
  const start = (): Promise<void> => replace(targetOf(path), content);
  const save = saves.get(path)?.then(start, start) ?? start();
  saves.set(path, save);
  try {
    await save;
  } finally {
    if (saves.get(path) === save) saves.delete(path);
  }
}

export function writeAt(descriptor: number, position: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    done += writeSync(descriptor, bytes, done, bytes.length - done, position + done);
  }
}

function withDescriptor(descriptor: number, use: (descriptor: number) => void): void {
  try {
    use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Has `fill` write a temporary file, syncs it, and has `publish` give it its name. */
export function writeThen(path: string, fill: (descriptor: number) => void, publish: typeof linkSync): void {
  const target = targetOf(path);
  const temporary = temporaryBeside(target);
  try {
    withDescriptor(openSync(temporary, "wx+", OWNER_ONLY), (descriptor) => {
      fill(descriptor);
      fsyncSync(descriptor);
    });
    publish(temporary, target);
  } finally {
    rmSync(temporary, { force: true });
  }
  try {
    withDescriptor(openSync(dirname(target), "r"), fsyncSync);
  } catch (error) {
    ignoreUnsyncable(error);
  }
}

/** Makes a file, unless another process gets there first: a link, unlike a rename, never replaces. */
export function createFile(path: string, fill: (descriptor: number) => void): void {
  try {
    writeThen(path, fill, linkSync);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}
