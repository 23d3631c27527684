/**
 * The slots of the containers that are still open, as a stack of words. An array's element takes one slot, and an
 * object's property takes two. Only the top of the stack is in `words`. The rest waits in buffers that give their
 * memory back as soon as they are popped, so that a very long array is never in memory twice.
 */
const MOST_KEPT = 1 << 18;

interface Segment {
  readonly words: Int32Array<ArrayBuffer>;
  length: number;
}

export class PendingSlots {
  words = new Int32Array(0);
  floats = new Float64Array(0);
  /** The words of `words` that are in use. */
  top = 0;
  /** The words in the segments. A position on the stack is this plus an index of `words`. */
  base = 0;
  private readonly segments: Segment[] = [];

  /** `room` is how many words may be pushed after each call of `makeRoom`. */
  constructor(private readonly room: number) {}

  makeRoom(): void {
    if (this.top > MOST_KEPT) this.spill();
    if (this.top + this.room <= this.words.length) return;
    const words = new Int32Array(2 * (this.top + this.room));
    words.set(this.words.subarray(0, this.top));
    this.words = words;
    this.floats = new Float64Array(words.buffer);
  }

  private spill(): void {
    const length = this.top;
    const words = new Int32Array(new ArrayBuffer(4 * length, { maxByteLength: 4 * length }), 0, length);
    words.set(this.words.subarray(0, length));
    this.segments.push({ words, length });
    this.base += length;
    this.top = 0;
  }

  /** Puts back a slot that was popped. The room above the top stays free. */
  pushSlot(source: Int32Array, slot: number): void {
    this.words[this.top++] = source[slot];
    this.words[this.top++] = source[slot + 1];
    this.makeRoom();
  }

  /** Brings the words from the position `start` up back into `words`. */
  unspill(start: number): void {
    const slots = new Int32Array(this.base + this.top - start);
    this.popInto(start, slots, 0);
    for (let slot = 0; slot < slots.length; slot += 2) this.pushSlot(slots, slot);
  }

  /** Pops the words from the position `start` up, into `target` from the index `first` on. */
  popInto(start: number, target: Int32Array, first: number): void {
    const kept = Math.max(0, start - this.base);
    target.set(this.words.subarray(kept, this.top), first + this.base + kept - start);
    this.top = kept;
    while (this.base > start) {
      const segment = this.segments[this.segments.length - 1];
      const count = Math.min(segment.length, this.base - start);
      segment.length -= count;
      this.base -= count;
      target.set(segment.words.subarray(segment.length, segment.length + count), first + this.base - start);
      if (segment.length === 0) this.segments.pop()!.words.buffer.resize?.(0);
    }
  }
}
