// The entities of a simulation, and which of them move in each frame.
import { list } from "./data.mjs";

export const flatEntity = (id) => ({ id, x: id + 0.5, y: id / 4 + 0.1, vx: 0.1, vy: -0.1, kind: "ship" });
export const nestedEntity = (id) => ({ id, name: `entity number ${id}`, at: { x: id + 0.5, y: 1.5 }, tags: ["a"] });

/** `changed` different ids out of `count`, spread over all of them and different in each frame. */
export function movers(frame, changed, count) {
  return list(changed, (index) => ((frame * changed + index) * 7919) % count);
}
