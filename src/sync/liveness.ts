import { perThread } from "../per-thread";
import { type Liveness, randomIdentity, UNCHECKABLE } from "./identity";
import { systemLiveness } from "./liveness-node";
import { isWebWorker, webLiveness } from "./liveness-web";

function chooseLiveness(): Liveness {
  const system = systemLiveness();
  if (system) return system;
  if (typeof process === "undefined" && globalThis.navigator?.locks) return webLiveness(navigator.locks);
  const own = randomIdentity(UNCHECKABLE);
  return { identity: () => own, isDead: () => false };
}

/** How the threads of this process tell whether one of them has died. */
export function threadLiveness(): Liveness {
  return perThread("liveness", chooseLiveness);
}

// A Web Lock is granted in a later task. Asking now often gets it before the worker's first long job, and a bundler
// that drops this line costs nothing more than that.
if (isWebWorker()) threadLiveness();
