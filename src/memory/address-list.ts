/** A list of addresses of any length. It lies outside the engine's own heap, whose limit ends the process. */

const FIRST_ROOM = 16;
/** A list that has had more room than this gives it back once it is empty. */
const KEPT_ROOM = 1 << 12;

export class AddressList {
  /** Lowering it cuts the list short. */
  length = 0;
  items = new Int32Array(FIRST_ROOM);

  push(address: number): void {
    if (this.length === this.items.length) this.grow();
    this.items[this.length++] = address;
  }

  /** The list must not be empty. */
  pop(): number {
    return this.items[--this.length];
  }

  clear(): void {
    this.length = 0;
    if (this.items.length > KEPT_ROOM) this.items = new Int32Array(FIRST_ROOM);
  }

  /** The addresses as they are now. The view is out of date after the next `push`. */
  view(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  private grow(): void {
    const longer = new Int32Array(2 * this.length);
    longer.set(this.items);
    this.items = longer;
  }
}
