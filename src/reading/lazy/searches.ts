/** The searches of a copied array whose elements may have other copies, because the table may forget them. */
import { isObject } from "../../copy/classify";
import { Stamp } from "../../state/holder-lookup";
import type { Method } from "../../wrappers/built-in-likeness";
import type { CopyTable } from "./copy-table";
import { override, overridesOf } from "./frozen-built-ins";

class Searchable extends Stamp {
  #table: CopyTable;

  constructor(array: object, table: CopyTable) {
    super(array);
    this.#table = table;
  }

  static tableOf(array: unknown): CopyTable | undefined {
    return isObject(array) && #table in array ? array.#table : undefined;
  }
}

/** The element of `array` that is a copy of the same stored value as `sought`, or else `sought`. */
export function twinIn(array: unknown[], table: CopyTable | undefined, sought: unknown): unknown {
  const origin = table?.forgotten && isObject(sought) ? table.originOf(sought) : undefined;
  if (origin === undefined) return sought;
  const isTwin = (element: unknown): boolean => {
    const other = isObject(element) ? table!.originOf(element) : undefined;
    return other?.block === origin.block && other.serial === origin.serial;
  };
  return Array.prototype.find.call(array, isTwin) ?? sought;
}

function searchByOrigin(builtIn: Method): Method {
  return function (this: unknown, ...args: never[]): unknown {
    args[0] = twinIn(this as unknown[], Searchable.tableOf(this), args[0]) as never;
    return builtIn.apply(this, args);
  };
}

const SEARCHES = overridesOf(Array.prototype, {
  includes: searchByOrigin(Array.prototype.includes),
  indexOf: searchByOrigin(Array.prototype.indexOf),
  lastIndexOf: searchByOrigin(Array.prototype.lastIndexOf),
});

export function addSearches(array: unknown[], table: CopyTable, hasNamed: boolean): void {
  new Searchable(array, table);
  override(array, hasNamed ? SEARCHES.filter(([key]) => !Object.hasOwn(array, key)) : SEARCHES);
}
