/**
 * Links a copy to the value of the heap that it was made from, in a way that no other code can see. The link costs more
 * than the copy did, so it is made only when a search needs it, or before a table lets go of the copy.
 */
import { Stamp } from "../../state/holder-lookup";

export interface Origin {
  /** The number of the copy's table. */
  readonly table: number;
  readonly block: number;
  readonly serial: number;
  /** The copy keeps its group alive, so the table's weak reference to the group lasts as long as the copy does. */
  readonly group: object;
}

class Linked extends Stamp {
  #origin: Origin | undefined;

  static get(copy: object): Origin | undefined {
    return #origin in copy ? copy.#origin : undefined;
  }

  static set(copy: object, origin: Origin): void {
    (#origin in copy ? copy : new Linked(copy)).#origin = origin;
  }
}

/** A private field is several times faster than a WeakMap, but a proposal lets engines refuse one on a frozen object. */
function chooseOrigins(): { get(copy: object): Origin | undefined; set(copy: object, origin: Origin): void } {
  try {
    new Linked(Object.freeze({}));
    return Linked;
  } catch {
    return new WeakMap();
  }
}

export const origins = chooseOrigins();
