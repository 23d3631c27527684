/** What a copy into a heap remembers, so that it keeps cycles and shared references. */
import { MOST_IN_A_MAP, ObjectMap } from "./object-map";

/** Up to this many objects are searched in a list, which spares a small value the making of a Set. */
const FEW = 8;
/** From here on, blocks are listed in a typed array, which is half the size and whose unused end costs nothing. */
const LONG_LIST = 4096;

/**
 * The objects that a copy has met, and the block of each. Most data is a tree, so they are kept in a Set, where one
 * lookup both asks and adds. Only when an object is met again does it pay for Maps.
 */
export class Visited {
  private readonly few: object[] = [];
  private many: Set<object> | undefined = undefined;
  /** In the order of `few`, and then of `many`. */
  private blocks: number[] | Int32Array = [];
  private count = 0;
  private map: ObjectMap<number> | undefined = undefined;

  /** The block of `value`, or 0 if it is new. The caller must then `assign` it one before it meets another. */
  meet(value: object): number {
    if (this.map === undefined) {
      const { few, blocks } = this;
      if (this.many === undefined) {
        const index = few.indexOf(value);
        if (index >= 0) return blocks[index];
        if (few.push(value) > FEW) this.many = new Set(few);
        return 0;
      }
      if (this.count < MOST_IN_A_MAP && this.many.add(value).size > this.count) return 0;
      this.map = new ObjectMap();
      let index = 0;
      for (const met of this.many) this.map.set(met, blocks[index++]);
      this.many = undefined;
    }
    return this.map.get(value) ?? 0;
  }

  assign(value: object, block: number): void {
    if (this.map !== undefined) return this.map.set(value, block);
    if (this.count >= LONG_LIST && this.count === this.blocks.length) {
      const longer = new Int32Array(8 * this.count);
      longer.set(this.blocks);
      this.blocks = longer;
    }
    this.blocks[this.count++] = block;
  }
}
