/** Finding a moment at which no process of release 0.1 has a file mapped, and none can join. */
import { LockTimeoutError } from "../../errors";
import { findOlderMember, isOlderMember, withOpeningLock } from "./presence";

/** The caller may hold the heap's lock, so it waits only this long for a process that is opening the file. */
const PATIENCE = 2000;

/** Every operation may ask during an upgrade, so the member that was found last time is looked for first, which is cheap. */
export class OlderMembers {
  private lastFound: bigint | undefined = undefined;
  private patience = PATIENCE;

  /** Runs `run` now, or not at all. */
  without(descriptor: number, run: () => void): void {
    if (this.lastFound !== undefined && isOlderMember(descriptor, this.lastFound)) return;
    const attempt = (): void => {
      this.patience = PATIENCE;
      this.lastFound = findOlderMember(descriptor);
      if (this.lastFound === undefined) run();
    };
    try {
      withOpeningLock(descriptor, attempt, this.patience);
    } catch (error) {
      if (!(error instanceof LockTimeoutError)) throw error;
      this.patience = 0;
    }
  }
}
