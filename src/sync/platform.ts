/**
 * Which runtime this is. Pages define a `process` of their own, and Bun and Deno pass for Node, so a runtime is known by
 * what it can do. One that is not known is trusted with nothing that could lose data.
 */
export type Runtime = "node" | "bun" | "deno" | "browser" | "unknown";

/** The `process` of Node, Bun or Deno, which can load their modules. Undefined for a page's stand-in. */
export function serverProcess(): NodeJS.Process | undefined {
  const { process } = globalThis;
  return typeof process?.getBuiltinModule === "function" && process.versions?.node ? process : undefined;
}

export function runtime(): Runtime {
  const process = serverProcess();
  if (process === undefined) {
    const isWeb = "WorkerGlobalScope" in globalThis || (typeof Window === "function" && globalThis instanceof Window);
    return isWeb && !("Deno" in globalThis) ? "browser" : "unknown";
  }
  if (process.versions.bun) return "bun";
  if (process.versions.deno) return "deno";
  // Node and Electron, which embeds it, sign the V8 that they build.
  return /-(node|electron)\b/.test(process.versions.v8) ? "node" : "unknown";
}

interface DenoGlobal {
  permissions: { querySync(permission: { name: string }): { state: string } };
}

/** Whether Deno has granted each of these permissions whole, so that using it shows no prompt. True elsewhere. */
export function denoAllows(...names: string[]): boolean {
  const { Deno } = globalThis as { Deno?: DenoGlobal };
  try {
    return Deno === undefined || names.every((name) => Deno.permissions.querySync({ name }).state === "granted");
  } catch {
    return false;
  }
}

/** Deno opens /proc only to a program that has every permission. */
export function mayAskForProc(): boolean {
  return denoAllows("read", "write", "net", "env", "sys", "run", "ffi", "import");
}
