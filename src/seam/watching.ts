/** Watching something in a heap. */
export { type Watch, watchSource } from "../waiting/watch";
export type { Lazy } from "../api/reading";
