/**
 * A map from the addresses of blocks. Values that are read together lie together, so pages of neighbours stay in the
 * processor's cache where one large Map would not, and no limit on a Map's size applies. A page is one array:
 *
 *   items 0-3                 item 4                                         items 5...
 *   a bit for each position   a byte for each of 0-3: the bits set before it   the values, in the order of their positions
 *
 * A script can be stopped just before any call, even of a built-in. So each change begins with its only call.
 */
const PAGE_SHIFT = 9;
const RANKS = 4;
const VALUES = 5;
/** Shifted by a byte for each word, and added to the ranks, this counts one more bit before each later word. */
const ONE_MORE = 0x01010100;
const FEW_PAGES = 16;

/** The items before VALUES are numbers. */
type Page = unknown[];

export function pageIndexOf(address: number): number {
  return address >>> PAGE_SHIFT;
}

/** Blocks are at least four words apart, so a page has 128 positions. */
function wordOf(address: number): number {
  return (address >> 7) & 3;
}

function bitOf(address: number): number {
  return 1 << ((address >> 2) & 31);
}

/** The index in the page at which the value for a position is, or would go. */
function placeOf(page: Page, word: number, bit: number): number {
  let bits = (page[word] as number) & ((bit - 1) | 0);
  bits = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
  const before = Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
  return VALUES + (((page[RANKS] as number) >> (8 * word)) & 255) + before;
}

export class AddressMap<T> {
  size = 0;
  private readonly pages = new Map<number, Page>();
  private lastIndex = -1;
  private lastPage: Page | undefined = undefined;
  /** The page that was made last, which may still have room to spare. */
  private newestIndex = -1;
  /** How often a page has become empty since `dropEmptyPages`. */
  private emptied = 0;

  private pageOf(address: number): Page | undefined {
    const index = address >>> PAGE_SHIFT;
    if (index === this.lastIndex) return this.lastPage;
    const page = this.pages.get(index);
    this.lastIndex = index;
    return (this.lastPage = page);
  }

  private addPage(index: number, value: T): Page {
    // An array grows by half and more, so the previous page is replaced by a copy, which has no room to spare.
    const newest = this.pages.get(this.newestIndex);
    if (newest !== undefined) this.pages.set(this.newestIndex, newest.slice());
    const page: Page = [0, 0, 0, 0, 0, value];
    page.pop();
    this.pages.set(index, page);
    this.newestIndex = index;
    return (this.lastPage = page);
  }

  get(address: number): T | undefined {
    const page = this.pageOf(address);
    const word = wordOf(address);
    const bit = bitOf(address);
    return page === undefined || ((page[word] as number) & bit) === 0
      ? undefined
      : (page[placeOf(page, word, bit)] as T);
  }

  has(address: number): boolean {
    const page = this.pageOf(address);
    return page !== undefined && ((page[wordOf(address)] as number) & bitOf(address)) !== 0;
  }

  set(address: number, value: T): void {
    const page = this.pageOf(address) ?? this.addPage(this.lastIndex, value);
    const word = wordOf(address);
    const bit = bitOf(address);
    const place = placeOf(page, word, bit);
    const bits = page[word] as number;
    if ((bits & bit) !== 0) {
      page[place] = value;
      return;
    }
    const last = page.length - 1;
    if (place > last) {
      page.push(value);
    } else if (place === last) {
      page.push(page[last]);
      page[last] = value;
    } else {
      page.splice(place, 0, value);
    }
    page[word] = bits | bit;
    page[RANKS] = (page[RANKS] as number) + (ONE_MORE << (8 * word));
    this.size++;
  }

  delete(address: number): void {
    const page = this.pageOf(address);
    const word = wordOf(address);
    const bit = bitOf(address);
    if (page === undefined || ((page[word] as number) & bit) === 0) return;
    const place = placeOf(page, word, bit);
    const last = page.length - 1;
    if (place === last - 1) {
      page[place] = page.pop();
    } else if (place === last) {
      page.pop();
    } else {
      page.splice(place, 1);
    }
    page[word] = (page[word] as number) & ~bit;
    page[RANKS] = (page[RANKS] as number) - (ONE_MORE << (8 * word));
    this.size--;
    if (last === VALUES && ++this.emptied > this.pages.size / 2 + FEW_PAGES) this.dropEmptyPages();
  }

  /** Empty pages go in batches, since a large Map is slow to find a key that is deleted and set again and again. */
  private dropEmptyPages(): void {
    this.emptied = 0;
    this.lastIndex = -1;
    for (const [index, page] of this.pages) if (page.length === VALUES) this.pages.delete(index);
  }

  /** The values in one page, as they are now. */
  valuesIn(pageIndex: number): T[] {
    return (this.pages.get(pageIndex)?.slice(VALUES) ?? []) as T[];
  }

  /** Values may be deleted or replaced during the iteration. */
  *[Symbol.iterator](): Generator<T, void> {
    for (const index of this.pages.keys()) yield* this.valuesIn(index);
  }

  values(): T[] {
    return [...this];
  }
}
