/** Choosing the way of proving a death. Each is used only where it is known to be right, and else waiters time out. */
import { perThread } from "../per-thread";
import { type Liveness, randomIdentity, UNCHECKABLE } from "./identity";
import { systemLiveness, systemRemedy } from "./liveness-node";
import { isWebWorker, webLiveness } from "./liveness-web";
import { runtime } from "./platform";

function chooseLiveness(): Liveness {
  const system = systemLiveness();
  if (system) return system;
  if (runtime() === "browser" && globalThis.navigator?.locks) return webLiveness(navigator.locks);
  const own = randomIdentity(UNCHECKABLE);
  const caveat = ` The owner may have died, which this thread has no way to learn.${systemRemedy()}`;
  return { identity: () => own, isDead: () => false, caveat };
}

/** How the threads of this process tell whether one of them has died. */
export function threadLiveness(): Liveness {
  return perThread("liveness", chooseLiveness);
}

// A Web Lock is granted in a later task. Asking now often gets it before the worker's first long job, and a bundler
// that drops this line costs nothing more than that.
if (isWebWorker()) threadLiveness();
