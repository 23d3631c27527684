/**
 * A positive number for each of a set of blocks. The numbers lie in one typed array, which the engine's collector need
 * not look at, in a page for each stretch of addresses that has any. Values that are read together share a page.
 */
const PAGE_SHIFT = 8;
/** Blocks are at least four words apart. */
const CELL_SHIFT = 2;
const CELLS = 1 << (PAGE_SHIFT - CELL_SHIFT);

export class AddressIndex {
  static readonly specimen = new AddressIndex();

  /** Where each page begins in `cells`. The page at 0 stays empty, and stands for all that are missing. */
  private readonly starts = new Map<number, number>();
  private cells = new Int32Array(16 * CELLS);
  private end = CELLS;
  private lastPage = -1;
  private lastStart = 0;

  private startOf(page: number): number {
    if (page === this.lastPage) return this.lastStart;
    const start = this.starts.get(page) ?? 0;
    this.lastPage = page;
    return (this.lastStart = start);
  }

  private addPage(page: number): number {
    const start = this.end;
    if (start === this.cells.length) {
      const larger = new Int32Array(4 * start);
      larger.set(this.cells);
      this.cells = larger;
    }
    this.end += CELLS;
    this.starts.set(page, start);
    return (this.lastStart = start);
  }

  /** It is 0 for a block that has no number. */
  get(block: number): number {
    return this.cells[this.startOf(block >> PAGE_SHIFT) + ((block >> CELL_SHIFT) & (CELLS - 1))];
  }

  set(block: number, number: number): void {
    const start = this.startOf(block >> PAGE_SHIFT) || this.addPage(block >> PAGE_SHIFT);
    this.cells[start + ((block >> CELL_SHIFT) & (CELLS - 1))] = number;
  }
}
