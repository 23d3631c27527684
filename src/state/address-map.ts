const PAGE_SHIFT = 9;
/** Blocks are at least four words apart. */
const SEATS = 1 << (PAGE_SHIFT - 2);

class Page<T> {
  count = 0;
  readonly values = new Array<T | undefined>(SEATS).fill(undefined);
}

/**
 * A map from the addresses of blocks. Values that are read together lie together, so pages of neighbours stay in the
 * processor's cache where one large Map would not, and no limit on a Map's size applies.
 */
export class AddressMap<T> {
  size = 0;
  private readonly pages = new Map<number, Page<T>>();
  private lastIndex = -1;
  private lastPage: Page<T> | undefined = undefined;
  /** Kept so that a loop that makes and disposes one wrapper does not make a page each time. */
  private spare: Page<T> | undefined = undefined;

  private pageOf(address: number): Page<T> | undefined {
    const index = address >>> PAGE_SHIFT;
    if (index === this.lastIndex) return this.lastPage;
    this.lastIndex = index;
    return (this.lastPage = this.pages.get(index));
  }

  get(address: number): T | undefined {
    return this.pageOf(address)?.values[(address >> 2) & (SEATS - 1)];
  }

  has(address: number): boolean {
    return this.get(address) !== undefined;
  }

  set(address: number, value: T): void {
    let page = this.pageOf(address);
    if (page === undefined) {
      this.pages.set(this.lastIndex, (this.lastPage = page = this.spare ?? new Page()));
      this.spare = undefined;
    }
    const seat = (address >> 2) & (SEATS - 1);
    if (page.values[seat] === undefined) {
      page.count++;
      this.size++;
    }
    page.values[seat] = value;
  }

  delete(address: number): void {
    const page = this.pageOf(address);
    const seat = (address >> 2) & (SEATS - 1);
    if (page?.values[seat] === undefined) return;
    page.values[seat] = undefined;
    this.size--;
    if (--page.count > 0) return;
    this.pages.delete(this.lastIndex);
    this.lastPage = undefined;
    this.spare = page;
  }

  values(): T[] {
    return [...this.pages.values()].flatMap((page) => page.values.filter((value) => value !== undefined));
  }
}
