/** Users' paths, and errors that name them. */
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, InvalidBufferError } from "../../errors";
import { missingFlag } from "./permissions";

/** The absolute form of `path`, so that a later `chdir` does not change its meaning. */
export function checkPath(path: unknown, caller: string): string {
  if (typeof path === "string" && path !== "") return resolve(path);
  if (describe(path) === "a URL") return fileURLToPath(path as URL);
  throw new TypeError(`${caller} needs a path or a file URL, but got ${path === "" ? '""' : describe(path)}.`);
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Puts the action and the file in front of an error's message. Its class and its code stay. */
export function naming(action: string, path: string, thrown: unknown): unknown {
  const error = thrown as Error;
  // The engine may format `stack` only when it is first read, so that comes before the message changes.
  const { message, stack } = error;
  error.message = `cannot ${action} ${path}: ${message}${missingFlag(error)}`;
  error.stack = stack?.replace(message, () => error.message);
  return error;
}

/** Opens a file of any kind, without waiting for the writer of a named pipe. */
export function openAtOnce(path: string, forWriting: boolean): number {
  return openSync(path, (forWriting ? constants.O_RDWR : constants.O_RDONLY) | (constants.O_NONBLOCK ?? 0));
}

/** Opens a regular file, and refuses any other. */
export function openRegular(path: string, forWriting: boolean): number {
  const descriptor = openAtOnce(path, forWriting);
  if (fstatSync(descriptor).isFile()) return descriptor;
  closeSync(descriptor);
  throw notRegular();
}

export function notRegular(): Error {
  return new InvalidBufferError("it is not a regular file.");
}
