/** The getters of the rows of `scan`. Rows with the same keys share them, so a callback stays fast from scan to scan. */
import { generate } from "../codegen";
import { ReadOnlyError } from "../errors";
import { answerWithStandIn, PROBE, Stamp, type StandIn } from "../state/holder-lookup";
import { INSPECT } from "../wrappers/built-in-likeness";

/** Where a row's values are. */
export interface Place extends StandIn {
  readonly floats: Float64Array;
  /** The index in `floats` of the first value. */
  readonly base: number;
  readonly row: object;
  print(): unknown;
}

/** Reads a value that is no ordinary number. */
type ReadTagged<P> = (place: P, index: number) => unknown;

/** A class that keeps a row's place in a private field, with the functions that read that field. */
interface Access<P> {
  new (row: object, place: P): object;
  placeOf(row: object): P | undefined;
  getters: ((this: object) => unknown)[];
}

interface Layout<P> {
  readonly access: Access<P>;
  readonly descriptors: PropertyDescriptorMap;
  /** Without one of their own, rows with a key in common but different getters would be dictionaries. */
  readonly prototype: object;
  /** Keeps the engine's layout of these rows alive. */
  specimen: object | undefined;
}

/** The estimate of bytes, for the thread, at which the layouts start again. */
const MOST_BYTES = 3 << 20;

let layouts = new WeakMap<object, Map<string, Layout<never>>>();
let bytes = 0;

export function refuseWrite(): never {
  throw new ReadOnlyError(
    "a row of scan() is read-only. Write through its container, as in array[index].x = 1 or map.get(key).x = 1.",
  );
}

/** Generated getters each learn about their own rows alone. Closures do the same job more slowly. */
function accessFor<P extends Place>(count: number, readTagged: ReadTagged<P>): Access<P> {
  const indexes = Array.from({ length: count }, (_, index) => index);
  const source = (index: number): string =>
    `function(){const p=this.#p,n=p.floats[p.base+${index}];return n===n?n:readTagged(p,${index})}`;
  const generated = generate<Access<P>>(
    { Stamp, readTagged },
    "return class extends Stamp{#p;constructor(row,p){super(row);this.#p=p}" +
      `static placeOf(row){return #p in row?row.#p:undefined}static getters=[${indexes.map(source)}]}`,
  );
  return (
    generated ??
    class extends Stamp {
      #place: P;

      constructor(row: object, place: P) {
        super(row);
        this.#place = place;
      }

      static placeOf(row: object): P | undefined {
        return #place in row ? row.#place : undefined;
      }

      static getters = indexes.map(
        (index) =>
          function (this: object): unknown {
            const place = (#place in this ? this.#place : undefined)!;
            const number = place.floats[place.base + index];
            return number === number ? number : readTagged(place, index);
          },
      );
    }
  );
}

function newLayout<P extends Place>(keys: string[], base: object, readTagged: ReadTagged<P>): Layout<P> {
  const access = accessFor(keys.length, readTagged);
  const entries = keys.map((key, index) => [key, { get: access.getters[index], set: refuseWrite, enumerable: true }]);
  const prototype = Object.create(base, {
    // Followed key by key, a cycle would give a new row at each step and never end. So a row is copied as a whole.
    [PROBE]: {
      get(this: object): undefined {
        const place = access.placeOf(this);
        return place && answerWithStandIn(place.row, place);
      },
    },
    [INSPECT]: {
      value(this: object): unknown {
        return access.placeOf(this)?.print() ?? this;
      },
    },
  });
  return { access, descriptors: Object.fromEntries(entries), prototype, specimen: undefined };
}

/** A row that inherits from `base`, and has a getter for each key. */
export function rowWithGetters<P extends Place>(
  place: P,
  keys: string[],
  base: object,
  readTagged: ReadTagged<P>,
  newSpecimen: () => object,
): object {
  const name = JSON.stringify(keys);
  let layout = layouts.get(base)?.get(name) as Layout<P> | undefined;
  if (layout === undefined) {
    const size = 4000 + 8 * name.length + 1000 * keys.length;
    if ((bytes += size) > MOST_BYTES) [layouts, bytes] = [new WeakMap(), size];
    layout = newLayout(keys, base, readTagged);
    if (size <= MOST_BYTES) {
      layouts.set(base, (layouts.get(base) ?? new Map()).set(name, layout));
      layout.specimen = newSpecimen();
    }
  }
  const row = new layout.access(Object.create(layout.prototype), place);
  return Object.preventExtensions(Object.defineProperties(row, layout.descriptors));
}
