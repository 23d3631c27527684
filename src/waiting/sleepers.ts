/** Waiting for a commit without blocking. All of a thread's sleepers on one heap share one sleep on its signal. */
import { after, type Cancel, inNextTask } from "../clock";
import { SIGNAL } from "../memory/header";
import type { AbortSignalLike } from "../platform-types";
import type { Heap } from "../state/heap";
import type { Host } from "../sync/attachment";
import { isNews, type CommitStamp, NO_STAMP, POLL_INTERVAL, signalOf, UNANNOUNCED } from "./commit-stamps";

interface Sleeper {
  readonly stamp: CommitStamp;
  readonly wake: () => void;
}

/** While it has sleepers, it is asleep or has a look queued. Either keeps the process alive. */
class Sleepers {
  private readonly all = new Set<Sleeper>();
  private sleep: { readonly host: Host; end(): void } | undefined = undefined;
  private isQueued = false;
  private isStirred = false;

  constructor(private readonly heap: Heap) {}

  add(sleeper: Sleeper): () => void {
    this.all.add(sleeper);
    if (!this.isQueued) this.listen([sleeper]);
    return () => {
      if (this.all.delete(sleeper) && this.all.size === 0) this.queueLook();
    };
  }

  stir(): void {
    this.isStirred = true;
    this.queueLook();
  }

  private queueLook(): void {
    if (this.isQueued) return;
    inNextTask(() => this.look());
    this.isQueued = true;
  }

  private look(): void {
    const { all, heap } = this;
    const signal = this.isStirred || heap.words.length === 0 ? undefined : signalOf(heap);
    const due = [...all].filter(({ stamp }) => signal === undefined || isNews(signal, stamp));
    this.isStirred = this.isQueued = false;
    for (const sleeper of due) all.delete(sleeper);
    if (all.size > 0) {
      this.listen(all);
    } else {
      this.sleep?.end();
      heap.sleepers = undefined;
    }
    for (const { wake } of due) wake();
  }

  private listen(sleepers: Iterable<Sleeper>): void {
    const { heap } = this;
    if (heap.words.length === 0) return this.stir();
    const signal = signalOf(heap);
    for (const { stamp } of sleepers) if (isNews(signal, stamp)) return this.queueLook();
    if (this.sleep?.host === heap.backing) return;
    this.sleep?.end();
    this.sleep = { host: heap.backing, end: heap.quiet ? keepAlive() : this.sleepOn(signal) };
  }

  private sleepOn(signal: number): () => void {
    const { heap } = this;
    const ending = new AbortController();
    const { waiter } = heap.backing.sharing!;
    void waiter.waitAsync(heap.control, SIGNAL, signal, Infinity, ending.signal).then(() => {
      if (ending.signal.aborted) return;
      this.sleep = undefined;
      this.queueLook();
    });
    return () => ending.abort();
  }
}

function keepAlive(): () => void {
  let cancel: Cancel;
  const renew = (): void => void (cancel = after(Infinity, renew));
  renew();
  return () => cancel();
}

/**
 * Resolves after `time`, or at an abort. With a heap it also resolves, in a later task, when there may have been a commit
 * since `stamp`, or the heap has been closed or moved.
 */
export function sleep(time: number, signal: AbortSignalLike | undefined, heap?: Heap, stamp = NO_STAMP): Promise<void> {
  if (stamp === UNANNOUNCED) return sleep(Math.min(time, POLL_INTERVAL), signal);
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancelTimer?.();
      cancel?.();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = heap && ((heap.sleepers ??= new Sleepers(heap)) as Sleepers).add({ stamp, wake });
    const cancelTimer = time === Infinity ? undefined : after(Math.max(time, 0), wake);
    signal?.addEventListener("abort", wake);
  });
}
