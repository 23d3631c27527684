/**
 * Resolving a promise with a wrapper. The engine then reads the wrapper's `then`. As an ordinary read, that would block
 * beside a writer, and its `LockTimeoutError` would reject the promise of a transaction that has committed.
 */
import { perThread } from "../per-thread";

const resolving = perThread("resolving", () => ({ value: null as unknown }));

/** Whether a read of `key` is the engine's look for `then`. A heap stores no function, so the answer is undefined. */
export function isBeingPromised(wrapper: object, key: string): boolean {
  return key === "then" && resolving.value === wrapper;
}

/** Gives the one element of a box, in which a result has passed through other promises unread. */
export function unboxed<T>(box: Promise<[T]>): Promise<T> {
  return new Promise((resolve, reject) => {
    box.then(([value]) => {
      resolving.value = value;
      resolve(value);
      resolving.value = null;
    }, reject);
  });
}
