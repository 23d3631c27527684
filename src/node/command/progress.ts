/** One line on standard error that shows how far a long job is, if that is a terminal. */
const WIDTH = 24;
/** In milliseconds. */
const INTERVAL = 100;
const CLEAR_LINE = "\r\x1b[K";

/** The signals by which a user stops a long job. */
export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** A size as people read it: 20.6 MB. */
export function sizeText(bytes: number): string {
  const step = [1e3, 1e6, 1e9].filter((unit) => bytes >= unit).length;
  return step === 0 ? `${bytes} B` : `${(bytes / 1000 ** step).toFixed(1)} ${"kMG"[step - 1]}B`;
}

export class Progress {
  private shownAt = -Infinity;

  constructor(private readonly isShown: boolean = process.stderr.isTTY && process.env.TERM !== "dumb") {}

  /** With no `total` there is no bar, only the bytes so far. */
  show(action: string, bytes: number, total?: number): void {
    if (!this.isShown || performance.now() - this.shownAt < INTERVAL) return;
    this.shownAt = performance.now();
    let line = `${action} ${sizeText(bytes)}`;
    if (total) {
      const part = Math.min(1, bytes / total);
      const bar = "#".repeat(Math.round(part * WIDTH)).padEnd(WIDTH, "-");
      line = `${action} [${bar}] ${Math.floor(part * 100)}% of ${sizeText(total)}`;
    }
    // A line that wraps could not be cleared.
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  }

  /** Clears the line, and leaves `summary` in its place. */
  end(summary?: string): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE + (summary === undefined ? "" : `${summary}\n`));
  }
}
