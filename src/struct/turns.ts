/** The order in which one thread's tasks get a lock. */
import { startTimer } from "./timer";

/** Queues this thread's tasks for each lock, so that they get it in order and only the first task waits on the shared word. */
export class Turns {
  private readonly queues = new Map<number, Set<() => void>>();

  /** Whether the turn came within `timeout`. If so, the caller must `leave`. */
  enter(index: number, timeout: number): Promise<boolean> | true {
    const queue = this.queues.get(index);
    if (!queue) {
      this.queues.set(index, new Set());
      return true;
    }
    return new Promise((resolve) => {
      const finish = (granted: boolean): void => {
        cancel();
        queue.delete(grant);
        resolve(granted);
      };
      const grant = (): void => finish(true);
      const cancel = startTimer(timeout, () => finish(false));
      queue.add(grant);
    });
  }

  leave(index: number): void {
    const [next] = this.queues.get(index)!;
    if (next) next();
    else this.queues.delete(index);
  }
}
