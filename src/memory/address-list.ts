/** A list of addresses of any length. It lies outside the engine's own heap, whose limit ends the process. */

const FIRST_ROOM = 16;
/** A list that has had more room than this gives it back once it is empty. */
const KEPT_ROOM = 1 << 12;

export class AddressList {
  /** Lowering it cuts the list short. */
  length = 0;
  items = new Int32Array(FIRST_ROOM);

  push(address: number): void {
    if (this.length === this.items.length) this.grow(2 * this.length);
    this.items[this.length++] = address;
  }

  /** Makes room for `count` more at once, which spares a long list its copies. Room that is never used costs nothing. */
  reserve(count: number): void {
    if (this.length + count > this.items.length) this.grow(2 * (this.length + count));
  }

  /** The list must not be empty. */
  pop(): number {
    return this.items[--this.length];
  }

  clear(): void {
    this.length = 0;
    if (this.items.length > KEPT_ROOM) this.items = new Int32Array(FIRST_ROOM);
  }

  /** Moves all of another list into this one, which must be empty. */
  takeFrom(other: AddressList): void {
    const { items, length } = other;
    other.length = 0;
    other.items = this.items;
    this.items = items;
    this.length = length;
  }

  /** The addresses as they are now. The view is out of date after the next `push`. */
  view(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  private grow(room: number): void {
    const longer = new Int32Array(room);
    longer.set(this.view());
    this.items = longer;
  }
}
