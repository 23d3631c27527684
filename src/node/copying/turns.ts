/** Runs a long job in turns, between which the event loop goes on. */
import { currentTime, nextTask } from "../../clock";

/** In milliseconds. */
const TURN = 3;

/** The result of `steps`, which yields wherever other tasks may run. */
export async function inTurns<T>(steps: Generator<void, T>): Promise<T> {
  for (;;) {
    await nextTask();
    const end = currentTime() + TURN;
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (currentTime() < end);
  }
}
