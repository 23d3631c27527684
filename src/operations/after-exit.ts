/** A hook for the moment at which an operation has let its lock go. */
import { perThread } from "../per-thread";

/** `run` may call users' code, and never throws. It is set only while a watch with `sync` has a listener. */
export const afterExit = perThread("after exit", () => ({ run: undefined as (() => void) | undefined }));
