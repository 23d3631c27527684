/**
 * Which runtime this is. Pages define a `process` of their own, and Bun and Deno pass for Node, so a runtime is known by
 * what it can do. One that is not known is trusted with nothing that could lose data.
 */
type Runtime = "node" | "bun" | "deno" | "browser" | "unknown";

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

interface Permission {
  name: string;
  path?: string;
  kind?: string;
}

interface DenoGlobal {
  permissions: { querySync(permission: Permission): { state: string } };
}

/** Whether Deno has granted a permission, so that using it shows no prompt. True elsewhere. */
export function denoAllows(permission: Permission): boolean {
  const { Deno } = globalThis as { Deno?: DenoGlobal };
  try {
    return Deno === undefined || Deno.permissions.querySync(permission).state === "granted";
  } catch {
    return false;
  }
}

/** Deno opens /proc only to a program that has every permission. */
export function mayAskForProc(): boolean {
  return ["read", "write", "net", "env", "sys", "run", "ffi", "import"].every((name) => denoAllows({ name }));
}
