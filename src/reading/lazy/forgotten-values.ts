/** Notes the values whose copies a table has forgotten, to warn when one of them is copied again. */
import { figure } from "../../errors";
import { warnOnce } from "../../warnings";

export class ForgottenValues {
  /** A bit for every four words of the heap. */
  private bits = new Uint8Array(0);
  /** A value with a higher serial is a later occupant of its address. */
  private newest = -Infinity;

  /** With no `limit` to name, nothing warns. */
  constructor(private readonly limit: number | undefined) {}

  add(block: number, serial: number): void {
    if (this.limit === undefined) return;
    if (block >> 5 >= this.bits.length) {
      const larger = new Uint8Array(1 + (block >> 4));
      larger.set(this.bits);
      this.bits = larger;
    }
    this.bits[block >> 5] |= bitOf(block);
    this.newest = Math.max(this.newest, serial);
  }

  warnIfAmong(block: number, serial: number): void {
    if ((this.bits[block >> 5] & bitOf(block)) === 0 || serial > this.newest) return;
    warnOnce(
      "forgotten copy",
      `toLazy has copied a value a second time, because one task read more than its maxBytes of ${figure(this.limit!)}. ` +
        "The two copies are not ===. Raise maxBytes, or set it to 0 if the program does not compare objects.",
    );
  }
}

function bitOf(block: number): number {
  return 1 << ((block >> 2) & 7);
}
