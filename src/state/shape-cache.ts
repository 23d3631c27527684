/** What a thread remembers of the shapes in a heap. */

/** What this thread knows of a shape. */
export interface Shape {
  readonly address: number;
  readonly serial: number;
  /** In the order of the slots. */
  readonly keys: string[];
  readonly indexes: Map<string, number>;
  /** In the language's order, with integers first. */
  readonly ownKeys: string[];
  /** The index of the key last asked for. Loops, and `n++`, ask for it again. */
  lastIndex: number;
  /** How often an object of this shape has been copied out, until it has a builder. */
  copies: number;
  builder: unknown;
}

/** A list of keys, as a node in a tree of all the lists that this thread has stored. */
export class KeyList {
  children: Map<string, KeyList> | undefined = undefined;
  lastKey: string | undefined = undefined;
  lastChild: KeyList | undefined = undefined;
  /** The shape with these keys, if it is still there. */
  address = 0;
  serial = 0;
}

/** Matches no object. */
export const NO_SHAPE: Shape = {
  address: -2,
  serial: 0,
  keys: [],
  indexes: new Map(),
  ownKeys: [],
  lastIndex: 0,
  copies: 0,
  builder: undefined,
};

export class ShapeCache {
  readonly byAddress = new Map<number, Shape>();
  keyLists = new KeyList();
  keyListCount = 0;

  clear(): void {
    this.byAddress.clear();
    this.keyLists = new KeyList();
    this.keyListCount = 0;
  }
}
