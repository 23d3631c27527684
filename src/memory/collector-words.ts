/** The header's words through which a thread that frees or marks in slices learns of changes during its pauses. */
import { NEXT_REAP } from "./header";

/** Counts the times that marking has begun. Marking counts afresh, so other threads must forget their dropped blocks. */
export const COLLECTIONS = NEXT_REAP + 1;
/** The time at which a marking thread last asked writers to wait, or 0. Any change to the data resets it. */
export const WRITERS_HOLD_OFF = COLLECTIONS + 1;
/** Counts the times that a thread has let the lock go between two slices. */
export const PAUSES = WRITERS_HOLD_OFF + 1;

/** A flag among the suspects: a thread is between two slices. A repair clears it. */
export const PAUSED = 4;
/** Flags among the suspects, of which each thread that has reserved room for a large value sets one. */
export const KEEPING = 0x7ffffff8;
