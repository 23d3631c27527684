/** Stepping through a Map or a Set, from a place that stays right whatever any thread, or an undo, does to the table. */
import { MAP } from "../memory/blocks";
import { read } from "../operations/read-write";
import type { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import { isChanging, type UndoListener } from "../state/operation";
import { decode } from "../values/decode";
import { ABSENT } from "../values/slots";
import { COLLECTION_LINK, entriesOf, ENTRY_WORDS, entryAfter, SEQUENCE, VALUE } from "../values/tables";
import { ENTRIES, KEYS } from "./built-in-likeness";

export class Place {
  static readonly specimen = new Place();

  /** The sequence number of the entry last given, and the index that the entry had. */
  sequence = 0;
  index = 0;
  /** The same for the entry that a read has found. They are taken over once the read is known to be sound. */
  nextSequence = 0;
  nextIndex = 0;
  /** The gaps that an undo may have filled, the lowest last. */
  refilled: Gap[] | undefined = undefined;
}

/**
 * Sequence numbers that an iterator has passed, during a change, without finding an entry. Numbers are never used
 * twice, so an entry that is in the gap later was put back by an undo, and has yet to be given.
 */
class Gap extends Place implements UndoListener {
  constructor(
    readonly main: Place,
    after: number,
    readonly end: number,
  ) {
    super();
    this.sequence = after;
  }

  undone(): void {
    (this.main.refilled ??= []).push(this);
  }
}

function readNext(heap: Heap, collection: number, place: Place, mode: number): unknown {
  const { words } = heap;
  const table = words[collection + COLLECTION_LINK];
  const entry = entryAfter(heap, table, place.sequence, place.index);
  if (entry === 0) return ABSENT;
  place.nextSequence = heap.floats[(entry + SEQUENCE) >> 1];
  place.nextIndex = (entry - entriesOf(words, table)) / ENTRY_WORDS;
  if (mode === ENTRIES) return [decode(heap, entry), decode(heap, entry + VALUE)];
  return decode(heap, mode === KEYS ? entry : entry + VALUE);
}

function advance(place: Place): void {
  place.sequence = place.nextSequence;
  place.index = place.nextIndex;
}

/** A step during a change, or after an undo. It looks in the refilled gaps first, and remembers each gap that it crosses. */
function stepWithGaps(holder: Holder, main: Place, mode: number): unknown {
  const { heap } = holder;
  for (;;) {
    const gap = main.refilled?.at(-1);
    const place = gap ?? main;
    const value = read(holder, readNext, place, mode);
    const isGapOver = gap !== undefined && (value === ABSENT || gap.nextSequence >= gap.end);
    if (isGapOver) gap.nextSequence = gap.end;
    if (place.nextSequence > place.sequence + 1 && isChanging(heap)) {
      heap.operation.undoListeners.push(new Gap(main, place.sequence, place.nextSequence));
    }
    advance(place);
    if (!isGapOver) return value;
    main.refilled!.pop();
    if (main.refilled!.length === 0) main.refilled = undefined;
  }
}

/** The next key, value or entry, or ABSENT at the end. */
export function step(holder: Holder, place: Place, mode: number): unknown {
  const isMap = holder.kind === MAP;
  let value: unknown;
  if (holder.heap.dirty || place.refilled !== undefined) {
    value = stepWithGaps(holder, place, isMap ? mode : KEYS);
  } else {
    value = read(holder, readNext, place, isMap ? mode : KEYS);
    advance(place);
  }
  return isMap || mode !== ENTRIES || value === ABSENT ? value : [value, value];
}
