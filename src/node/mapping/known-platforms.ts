/**
 * Where a file may be mapped. A mapping lies over memory that the engine owns, so an engine that writes to it or reuses
 * it damages the file. Each runtime is therefore refused until it has been shown to do neither.
 */
import { endianness } from "node:os";
import { UnsupportedOperationError } from "../../errors";
import { runtime } from "../../seam/files";
import { warnOnce } from "../../warnings";
import { GRAIN } from "../files/regions";
import { FUTEX_CALLS, IS_LINUX, NETWORK_FILE_SYSTEMS } from "./constants";

const OLDEST = { bun: "1.5", deno: "2.9" };
/** With an older one, terminating a busy worker can crash the process. */
const OLDEST_KOFFI = "3.3.3";
/** What gVisor gives as its kernel's version. */
const GVISOR = "#1 SMP Sun Jan 10 15:06:54 PST 2016";

function isAtLeast(version: string, oldest: string): boolean {
  const parts = version.split(".").map((part) => parseInt(part));
  const differences = oldest.split(".").map((part, index) => parts[index] - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) >= 0;
}

function refusal(reason: string): Error {
  return new UnsupportedOperationError(
    `${reason}. Snapshots work everywhere: use saveObjectBuffer and readObjectBuffer.`,
  );
}

/** Throws unless mapping is known to be safe on this system and runtime. */
export function checkRuntime(): void {
  const { platform, arch, versions } = process;
  if ((!IS_LINUX && platform !== "darwin") || !(arch in FUTEX_CALLS) || endianness() !== "LE") {
    const name = platform === "win32" ? "Windows" : platform;
    throw refusal(`files can be mapped only on 64-bit Linux and macOS, little-endian, and this is ${name} on ${arch}`);
  }
  const name = runtime();
  if (name === "node") return;
  if (name !== "bun" && name !== "deno") throw refusal("mapping is known to be safe only on Node, Bun and Deno");
  if (IS_LINUX && isAtLeast(versions[name]!, OLDEST[name])) return;
  throw refusal(
    `mapping is known to be safe on ${name} only from version ${OLDEST[name]} and on Linux, and this is ` +
      `${versions[name]} on ${platform}`,
  );
}

/**
 * The fewest bytes of addresses that the runtime gives back to the system when their buffer is freed. Bun's allocator
 * uses a range of up to 2 GiB again as it finds it, and so would write its own data into a dead worker's file.
 */
export function leastRange(): number {
  return runtime() === "bun" ? 2 ** 32 : GRAIN;
}

export function checkKoffiVersion(version: string): void {
  if (parseInt(version) === parseInt(OLDEST_KOFFI) && isAtLeast(version, OLDEST_KOFFI)) return;
  throw new UnsupportedOperationError(
    `mapping a file needs koffi ${OLDEST_KOFFI} or a later 3.x, and ${version} is installed. Before that version, ` +
      `terminating a worker can crash the process. Run "npm install koffi@^${OLDEST_KOFFI}".`,
  );
}

/** Throws unless a lock on a file is seen by all who can write to it, since a thread without one counts as dead. */
export function checkKernel(version: string): void {
  if (version !== GVISOR) return;
  throw refusal(
    "gVisor keeps file locks inside each sandbox, so two that share a volume would take each other for dead. " +
      "It can map only a file that has no write permission",
  );
}

/** Warns if a file that is mapped for writing is on a file system of this `type`. It is safe there for one machine. */
export function warnIfRemote(path: string, type: number | undefined): void {
  const name = IS_LINUX && type !== undefined ? NETWORK_FILE_SYSTEMS[type >>> 0] : undefined;
  if (name === undefined) return;
  warnOnce(
    `remote file ${path}`,
    `${path} is on ${name}. Two machines that map it share neither its memory nor, perhaps, its locks, and would ` +
      "damage it. Map it on one machine only, or better, keep it on a local disk.",
  );
}
