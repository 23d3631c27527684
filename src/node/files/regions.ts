/** Where in a file each byte of a heap is. */

/** A multiple of every system's page size. */
export const GRAIN = 2 ** 16;

/** `length` bytes that are at `offset` in a heap and at `position` in its file. */
export interface Extent {
  readonly offset: number;
  readonly position: number;
  readonly length: number;
}

/** The extents that hold the bytes of one heap from `start` up to `end`, in order. */
export type Region = (start: number, end: number) => Extent[];

/** The region of a heap that lies in one piece, from byte `first` of its file. */
export function regionFrom(first: number): Region {
  return (start, end) => [{ offset: start, position: first + start, length: end - start }];
}

/** The region of the heap in a heap file. */
export const wholeFile: Region = regionFrom(0);

/**
 * The shards of a store take turns in rows, after one grain of header. Each row doubles the room of every shard, so
 * each can grow without moving, and the file is never much longer than they need.
 *
 *   header | 64 KiB of each | 64 KiB of each | 128 KiB of each | 256 KiB of each | ...
 */
export function shardRegion(index: number, count: number): Region {
  return (start, end) => {
    const extents: Extent[] = [];
    for (let row = 0, width = GRAIN; row < end; row += width, width = row) {
      const offset = Math.max(start, row);
      const length = Math.min(end, row + width) - offset;
      if (length > 0) extents.push({ offset, length, position: GRAIN + count * row + index * width + offset - row });
    }
    return extents;
  };
}

export function shardRegions(count: number): Region[] {
  return Array.from({ length: count }, (_, index) => shardRegion(index, count));
}

/** How many bytes of a region a file of `size` has. */
export function lengthIn(region: Region, size: number): number {
  const inside = ({ position, length }: Extent): number => Math.max(0, Math.min(length, size - position));
  return region(0, size).reduce((sum, extent) => sum + inside(extent), 0);
}
