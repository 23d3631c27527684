/** A map from objects that can be of any size, where engines refuse a Map of more than 2^24 keys. */
export const MOST_IN_A_MAP = 1 << 23;

export class ObjectMap<T> {
  /** The newest first. */
  private readonly maps = [new Map<object, T>()];

  get(key: object): T | undefined {
    const { maps } = this;
    for (let index = 0; index < maps.length; index++) {
      const value = maps[index].get(key);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  has(key: object): boolean {
    return this.get(key) !== undefined;
  }

  set(key: object, value: T): void {
    if (this.maps[0].set(key, value).size >= MOST_IN_A_MAP) this.maps.unshift(new Map());
  }

  forEachKey(visit: (key: object) => void): void {
    for (const map of this.maps) for (const key of map.keys()) visit(key);
  }
}
