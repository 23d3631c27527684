// Makes small values take the path of large ones, in whichever build of the library this thread has loaded.

/** Sets the work that a write does under the lock, and returns what it was. At 0, every value is built in a draft. */
function setAllowance(allowance) {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description?.endsWith(".usual plan"));
  const plan = globalThis[key]();
  const before = plan.allowance;
  plan.allowance = allowance;
  return before;
}

/** Calls `run` with another allowance. */
function withAllowance(allowance, run) {
  const before = setAllowance(allowance);
  try {
    return run();
  } finally {
    setAllowance(before);
  }
}

module.exports = { setAllowance, withAllowance };
