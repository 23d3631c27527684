/** Watching something in a heap. */
export type { Lazy } from "../api/reading";
export { checkWatchOptions } from "../api/waiting";
export { SelectedSlot } from "../waiting/snapshots/recorder";
export { type Source, type Watch, type WatchOptions, watchSource } from "../waiting/watch";
