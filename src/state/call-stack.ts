/** Older names for parts of `operation.ts`. */
export { callUnderLock, isAnyLockInUse, isNoLockInUse } from "./operation";
