/** Checking users' arguments, as the core's own functions do. */
export { callSynchronous, checkOptions, checkSignal, checkSynchronous, requireHeap } from "../api/arguments";
export type { Synchronous } from "../api/transactions";
export { checkTimeout, DEFAULT_LOCK_TIMEOUT } from "../sync/waiting";
