// The most memory that this process has had.
import { existsSync, readFileSync } from "node:fs";

const STATUS = "/proc/self/status";

/** In bytes. On Linux, `maxRSS` starts from the figure of the parent process. */
export function peakMemory() {
  if (!existsSync(STATUS)) return 1024 * process.resourceUsage().maxRSS;
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, "utf8"))[1]);
}
