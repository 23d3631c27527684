/** How a page or a worker in a browser learns that a worker has died. */
import {
  type Liveness,
  makeIdentity,
  randomIdentity,
  splitIdentity,
  UNCHECKABLE,
  WEB_LOCK_HELD,
  WEB_LOCK_REQUESTED,
} from "./identity";
import { runtime } from "./platform";

function lockName(identity: bigint): string {
  const { high, low } = splitIdentity(identity);
  return `objectheap-${high}-${low}`;
}

export function isWebWorker(): boolean {
  return "WorkerGlobalScope" in globalThis && runtime() === "browser";
}

/**
 * A worker holds a Web Lock for life, and the browser passes it on only once the worker has stopped. A page holds none:
 * its workers end with it, and a held lock would keep it out of the back-forward cache.
 */
export function webLiveness(locks: LockManager): Liveness {
  let own = randomIdentity(isWebWorker() ? WEB_LOCK_REQUESTED : UNCHECKABLE);
  const states = new Map<string, "watched" | "dead">();

  const holdForLife = (granted: () => void): void => {
    const hold = (): Promise<never> => {
      const { high, low } = splitIdentity(own);
      own = makeIdentity(WEB_LOCK_HELD, high, low);
      granted();
      return new Promise(() => {});
    };
    locks.request(lockName(own), hold).catch(granted);
  };

  const watch = async (name: string, knownToBeHeld: boolean): Promise<void> => {
    // A lock that has only been requested is free although its thread is alive, so it must first be seen held.
    if (knownToBeHeld || (await locks.query()).held?.some((lock) => lock.name === name)) {
      await locks.request(name, { mode: "shared" }, () => states.set(name, "dead"));
    } else {
      states.delete(name);
    }
  };

  return {
    needsEventLoop: true,
    // Chromium does not even ask for the Web Lock until the worker has yielded, which it may never do.
    needsBeacon: isWebWorker(),
    identityReady: isWebWorker() ? new Promise(holdForLife) : undefined,
    identity: () => own,
    isDead(identity) {
      const { method } = splitIdentity(identity);
      if (method !== WEB_LOCK_HELD && method !== WEB_LOCK_REQUESTED) return false;
      const name = lockName(identity);
      if (!states.has(name)) {
        states.set(name, "watched");
        // Where locks are denied, the thread stays "watched", and so counts as alive.
        watch(name, method === WEB_LOCK_HELD).catch(() => {});
      }
      return states.get(name) === "dead";
    },
  };
}
