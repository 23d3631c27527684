/** A file gets its name only once all of it is on disk, so a crash or a full disk never leaves half of one. */
import { randomUUID } from "node:crypto";
import { chmodSync, chownSync, closeSync, constants, fchmodSync, fchownSync, fsyncSync, linkSync } from "node:fs";
import { openSync, readlinkSync, realpathSync, rmSync, statSync, writeSync } from "node:fs";
import { open, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { perThread } from "../../per-thread";
import { codeOf, notRegular } from "./paths";
import { isDenied, SYNC_EACH_WRITE } from "./permissions";

const OWNER_ONLY = 0o600;
const GROUP = 0o070;
const UNCHANGED = -1;
const NEW_FILE = constants.O_RDWR | constants.O_CREAT | constants.O_EXCL | SYNC_EACH_WRITE;

/** Calls `publish`, which puts the new file at `path` for good, and does whatever the old file there needs. */
type Handover = (path: string, publish: () => Promise<void>) => Promise<void>;

/** The last save that this thread has started for each path. */
const saves = perThread("saves", () => new Map<string, Promise<void>>());

function temporaryBeside(path: string): string {
  return join(dirname(path), `.objectheap-${randomUUID()}.tmp`);
}

/** Where symbolic links lead, even if nothing is there yet, so that a link itself is never replaced. */
function targetOf(path: string): string {
  // A loop of links makes this throw.
  if (statSync(path, { throwIfNoEntry: false })) return realpathSync(path);
  try {
    return targetOf(resolve(realpathSync(dirname(path)), readlinkSync(path)));
  } catch {
    return path;
  }
}

function succeeds(run: () => void): boolean {
  try {
    run();
    return true;
  } catch {
    return false;
  }
}

/** A file that is being written, and is to get another name. */
export interface Temporary {
  readonly descriptor: number;
  readonly path: string;
}

/** Lets the users who can use the file at `path` use the one that will replace it, as far as the system allows. */
export function inheritAccess(file: Temporary, path: string): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old === undefined) return;
  // A rename would replace a device or a pipe without complaint.
  if (!old.isFile()) throw notRegular();
  // Node's permission model allows these calls only by path.
  const byPath = process.permission !== undefined;
  const chown = (uid: number): void =>
    byPath ? chownSync(file.path, uid, old.gid) : fchownSync(file.descriptor, uid, old.gid);
  const hasGroup = [old.uid, UNCHANGED].some((uid) => succeeds(() => chown(uid)));
  // If the old group could not be kept, the new one gets only the permissions of all other users.
  const mode = hasGroup ? old.mode : (old.mode & ~GROUP) | ((old.mode << 3) & GROUP);
  succeeds(() => (byPath ? chmodSync(file.path, mode & 0o777) : fchmodSync(file.descriptor, mode & 0o777)));
}

/** Windows cannot sync a folder, nor can every file system or Node's permission model, and a folder need not be readable. */
function ignoreUnsyncable(error: unknown): void {
  if (!isDenied(error) && !["EPERM", "EISDIR", "EINVAL", "ENOTSUP", "EACCES"].includes(codeOf(error)!)) throw error;
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, "r");
  await folder.sync().finally(() => folder.close());
}

async function replace(path: string, content: AsyncIterable<Uint8Array>, handOver: Handover): Promise<void> {
  const temporary = temporaryBeside(path);
  const file = await open(temporary, NEW_FILE, OWNER_ONLY);
  try {
    try {
      await writeFile(file, content);
      inheritAccess({ descriptor: file.fd, path: temporary }, path);
      if (!SYNC_EACH_WRITE) await file.sync();
    } finally {
      await file.close();
    }
    await handOver(path, async () => {
      await rename(temporary, path);
      await syncFolder(dirname(path)).catch(ignoreUnsyncable);
    });
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

/** Makes or replaces a file. Calls for one path take effect in their order, so an old state never ends up on top. */
export async function replaceFile(path: string, content: AsyncIterable<Uint8Array>, handOver: Handover): Promise<void> {
  const start = (): Promise<void> => replace(targetOf(path), content, handOver);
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

export function writeInOrder(descriptor: number, pieces: readonly Uint8Array[]): void {
  let position = 0;
  for (const piece of pieces) {
    writeAt(descriptor, position, piece);
    position += piece.length;
  }
}

function withDescriptor(descriptor: number, use: (descriptor: number) => void): void {
  try {
    use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Has `fill` write a temporary file, syncs that file, and has `publish` give it the name `path`. */
export function writeThen(path: string, fill: (file: Temporary) => void, publish: typeof linkSync): void {
  const target = targetOf(path);
  const temporary = temporaryBeside(target);
  try {
    withDescriptor(openSync(temporary, NEW_FILE, OWNER_ONLY), (descriptor) => {
      fill({ descriptor, path: temporary });
      if (!SYNC_EACH_WRITE) fsyncSync(descriptor);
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
    writeThen(path, ({ descriptor }) => fill(descriptor), linkSync);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}
