/** The text of one state of a heap, in chunks that are made as a consumer asks for them. */
import { newHost } from "../../api/hosts";
import { CAPACITY, TOP } from "../../memory/header";
import { readShared } from "../../operations/read-write";
import { Heap } from "../../state/heap";
import type { Holder } from "../../state/holder";
import type { Printer } from "./printer";

/** Writing a byte takes about as long as copying this many, so a short text is written at once and saves the copy. */
const COPIED_FOR_EACH_WRITTEN = 8;
const MOST_WRITTEN_AT_ONCE = 1 << 24;

/** The blocks of a heap, in memory that nothing changes. */
function copyOf(heap: Heap): Heap {
  const top = heap.words[TOP];
  const host = newHost(4 * top, 4 * top, false);
  const words = new Int32Array(host.buffer);
  words.set(heap.words.subarray(0, top));
  words[CAPACITY] = top;
  return new Heap(host, heap.wrap);
}

export class Chunks {
  private readonly ready: Uint8Array[] = [];
  private isDone = false;
  private failure: { error: unknown } | undefined = undefined;

  constructor(
    private readonly holder: Holder,
    private readonly printer: Printer,
  ) {}

  /** Under the lock: makes sure that later changes cannot reach the text. Errors are left for the consumer. */
  begin(heap: Heap, start: () => void): void {
    try {
      start();
      if (heap.frozen) return;
      let allowance = Math.min(MOST_WRITTEN_AT_ONCE, (4 * heap.words[TOP]) / COPIED_FOR_EACH_WRITTEN);
      while (allowance > 0 && !this.isDone) allowance -= this.printChunk();
      if (!this.isDone) this.printer.heap = copyOf(heap);
    } catch (error) {
      this.failure = { error };
    }
  }

  private printChunk(): number {
    this.isDone = this.printer.fill();
    const chunk = this.printer.out.take().slice();
    if (chunk.length > 0) this.ready.push(chunk);
    return chunk.length;
  }

  async *read(): AsyncGenerator<Uint8Array, void, undefined> {
    if (this.failure !== undefined) throw this.failure.error;
    for (;;) {
      while (this.ready.length > 0) yield this.ready.shift()!;
      if (this.isDone) return;
      // A frozen heap cannot change, but it can be closed.
      if (this.printer.heap === this.holder.heap) readShared(this.holder, () => this.printChunk(), 0, 0);
      else this.printChunk();
    }
  }
}
