/** Finding and loading koffi, the optional package through which the C library is called. */
import { realpathSync } from "node:fs";
import { UnsupportedOperationError } from "../../errors";
import { runtime } from "../../seam/files";
import { codeOf } from "../files/paths";
import { checkKoffiVersion } from "./known-platforms";

type Native = (...args: unknown[]) => number;

export interface Library {
  func(signature: string): Native;
}

/** As much of koffi as is used, so that the types of objectheap need no koffi. */
interface Koffi {
  readonly version: string;
  load(path: null): Library;
  address(view: ArrayBufferView): bigint;
  errno(): number;
}

/**
 * Where to look from. In a CommonJS bundle `import.meta` is empty, and webpack fixes it to a path on the machine that
 * built the bundle.
 */
const ORIGINS = [() => import.meta.url, () => __filename, () => realpathSync(process.argv[1])];

function find(): Koffi {
  // Not imported, or a bundler would follow the call and try to take in a native module.
  const { createRequire } = process.getBuiltinModule("node:module");
  let failure: unknown;
  for (const origin of ORIGINS) {
    let load: NodeJS.Require;
    try {
      (load = createRequire(origin())).resolve("koffi");
    } catch (error) {
      if (failure === undefined || codeOf(error) === "MODULE_NOT_FOUND") failure = error;
      continue;
    }
    return load("koffi");
  }
  throw failure;
}

function remedy(): string {
  const install = 'Run "npm install koffi"';
  if (runtime() === "deno") return `${install}, and run Deno with --allow-ffi and --allow-read.`;
  return process.permission
    ? `${install}, and run Node with --allow-addons and --allow-fs-read for it.`
    : `${install}.`;
}

export function loadKoffi(): Koffi {
  let koffi: Koffi;
  try {
    koffi = find();
  } catch (cause) {
    const message = `mapping a file needs the package koffi, which could not be loaded. ${remedy()}`;
    throw new UnsupportedOperationError(message, { cause });
  }
  checkKoffiVersion(String(koffi.version));
  return koffi;
}
