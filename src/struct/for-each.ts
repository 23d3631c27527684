/** The fast loop over an array of records. */
import type { FixedCodec, LiveClass } from "./codec";
import { type LiveView, OFFSET } from "./live";
import type { Memory } from "./memory";
import { Program } from "./program";

type Visit = (record: never, index: number) => void;
type Loop = (memory: Memory, offset: number, length: number, visit: Visit) => void;

/** Shorter arrays share one loop, since finding a callback's own loop would cost more than it saves. */
const LONG_ARRAY = 256;
/** Bounds the generated loops of one struct, in case a program generates endless different callbacks. */
const MOST_LOOPS = 256;

const loopsByClass = new WeakMap<LiveClass, Map<string, Loop>>();

function makeLoop(Record: LiveClass, stride: number): Loop {
  const program = new Program();
  const generated = program.evaluate<Loop>(`(memory, offset, length, visit) => {
    const record = new ${program.name(Record)}(memory, offset);
    for (let index = 0; index < length; index++) {
      record[${program.name(OFFSET)}] = offset + index * ${stride};
      visit(record, index);
    }
  }`);
  return (
    generated ??
    ((memory, offset, length, visit) => {
      const record = new Record(memory, offset) as LiveView;
      for (let index = 0; index < length; index++) {
        record[OFFSET] = offset + index * stride;
        visit(record as never, index);
      }
    })
  );
}

/**
 * Calls `visit` with one record that moves along the array.
 *
 * An engine inlines a callback only into a loop that has seen no other, so each callback gets a loop of its own.
 * Callbacks are told apart by their text, because a callback written in place is a new function every time.
 */
export function forEachRecord(codec: FixedCodec, memory: Memory, offset: number, length: number, visit: Visit): void {
  const long = length >= LONG_ARRAY;
  const Record = codec.liveClass!(long ? memory.openLanes(offset, codec.size) : 0);
  let loops = loopsByClass.get(Record);
  if (!loops) loopsByClass.set(Record, (loops = new Map()));
  let key = long ? Function.prototype.toString.call(visit) : "";
  if (loops.size >= MOST_LOOPS && !loops.has(key)) key = "";
  if (!loops.has(key)) loops.set(key, makeLoop(Record, codec.size));
  loops.get(key)!(memory, offset, length, visit);
}
