import { advance, block } from "../support/workers.cjs";

/** Sets `ready`, but stops for good at its `fatal`th atomic step. It tells `stopped` when it has stopped or ended. */
export async function writeUntil(buffer, fatal, stopped) {
  let steps = -Infinity;
  for (const name of ["load", "store", "add", "and", "or", "compareExchange", "notify"]) {
    const real = Atomics[name];
    Atomics[name] = (...given) => {
      if (++steps === fatal) {
        advance(stopped);
        block();
      }
      return real(...given);
    };
  }
  const { loadObjectBuffer, transaction } = await import("objectheap");
  const state = loadObjectBuffer(buffer);
  transaction(state, () => {});
  steps = 0;
  state.ready = true;
  steps = -Infinity;
  advance(stopped);
  advance(stopped);
  block();
}
