/** Date wrappers. Each method loads the time from the heap into the native Date, and lets the built-in do the work. */
import { setFloat } from "../memory/edit";
import type { Heap } from "../state/heap";
import { Holder } from "../state/holder";
import { read, write } from "../operations/read-write";
import { TIME, timeOf } from "../values/dates";
import { bindHolder, boundHolder, completeSubclass, type Method } from "./built-in-likeness";

const { getTime, setTime } = Date.prototype;

class HeapDate extends Date {}

function getter(builtIn: Method): Method {
  return function (this: unknown, ...args: never[]): unknown {
    setTime.call(this, read(boundHolder(this), timeOf, 0, 0));
    return builtIn.apply(this, args);
  };
}

function setter(builtIn: Method): Method {
  const change = (heap: Heap, date: number, args: never[]): number => {
    const scratch = new Date(timeOf(heap, date));
    builtIn.apply(scratch, args);
    setFloat(heap, date + TIME, getTime.call(scratch));
    return getTime.call(scratch);
  };
  return function (this: unknown, ...args: never[]): number {
    return setTime.call(this, write(boundHolder(this), change, args, 0));
  };
}

completeSubclass(HeapDate.prototype, Date, (builtIn, name) => (name.startsWith("set") ? setter : getter)(builtIn));

export class DateHolder extends Holder {
  constructor(heap: Heap, address: number, kind: number, serial: number) {
    super(heap, address, kind, serial);
    this.wrapper = bindHolder(new HeapDate(0), this);
  }

  /** `new Date(w)`, `Intl` and `structuredClone` read the native time with no method call, so it is kept fresh. */
  override show(): object {
    setTime.call(this.wrapper, timeOf(this.heap, this.address));
    return this.wrapper;
  }
}
