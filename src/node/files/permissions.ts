/** What Node's permission model and Deno's permissions change about files. */
import { constants } from "node:fs";
import { denoAllows } from "../../seam/files";

/** Node's permission model has no `fsync`. A file that is opened with this flag has each write on disk at once. */
export const SYNC_EACH_WRITE = process.permission ? (constants.O_SYNC ?? 0) : 0;

const FLAGS: Record<string, string> = { FileSystemRead: "--allow-fs-read", FileSystemWrite: "--allow-fs-write" };

/** Whether the runtime refused, and not the system. */
export function isDenied(error: unknown): boolean {
  const { code, name } = error as NodeJS.ErrnoException;
  return code === "ERR_ACCESS_DENIED" || name === "NotCapable";
}

/** Whether the runtime lets this program write to `path`, with no prompt. */
export function runtimeAllowsWriting(path: string): boolean {
  return process.permission?.has("fs.write", path) ?? denoAllows({ name: "write", path });
}

/** A sentence that names the flag which Node lacked, with a space before it, or else nothing. Deno names its own. */
export function missingFlag(error: unknown): string {
  const { permission = "", resource } = error as { permission?: string; resource?: string };
  return isDenied(error) && permission in FLAGS ? ` (Node needs ${FLAGS[permission]} for ${resource || "it"}.)` : "";
}
