/**
 * Tells which value of the heap a copy was made from. A value with one parent may be copied many times, and a search
 * for one of its copies must find the others. So elements and keys carry private fields, which no other code can see.
 */
import { isObject } from "../../copy/classify";
import { describe, UnsupportedOperationError } from "../../errors";
import { Stamp, standInOf } from "../../state/holder-lookup";

/** A Proxy's stand-in has both itself, as private fields on a Proxy are slow. */
export interface Origin {
  /** The serial plus the `tagBase` of the lazy copy. */
  readonly tag: number;
  readonly block: number;
}

/** What the next field starts as. Assigning it in a constructor would be a second store, which costs as much again. */
const next = { value: 0.5 };

class Tagged extends Stamp {
  #tag = next.value;

  static tagOf(value: object): number | undefined {
    return #tag in value ? value.#tag : undefined;
  }
}

/** A field that meets only a few kinds of array is added without a look-up. */
class TaggedTuple extends Stamp {
  #tag = next.value;

  static tagOf(value: object): number | undefined {
    return #tag in value ? value.#tag : undefined;
  }
}

class Placed extends Stamp {
  #block = next.value | 0;

  static blockOf(value: object): number | undefined {
    return #block in value ? value.#block : undefined;
  }
}

/** For an element of an array, before it is frozen. */
export function addTag(copy: object, tag: number): void {
  next.value = tag;
  new Tagged(copy);
}

export function addTupleTag(tuple: object, tag: number): void {
  next.value = tag;
  new TaggedTuple(tuple);
}

/** For what may be a key of a Map or a Set, which is found by its block. */
export function addPlace(copy: object, block: number): void {
  next.value = block;
  new Placed(copy);
}

/** Frozen objects from `make`, in the layouts that a property's value and an element have. */
export function frozenSpecimens(make: () => object, tag = addTag): object[] {
  const element = make();
  tag(element, UNTRACEABLE);
  return [make(), element].map(Object.freeze);
}

export function tagOf(value: unknown): number | undefined {
  if (!isObject(value)) return undefined;
  return Tagged.tagOf(value) ?? TaggedTuple.tagOf(value) ?? (standInOf(value) as Partial<Origin> | undefined)?.tag;
}

export function blockOf(value: object): number | undefined {
  return Placed.blockOf(value) ?? (standInOf(value) as Partial<Origin> | undefined)?.block;
}

/** The tag of a copy whose origin cannot be told: an Error, a RegExp or the like, whose block has no serial. */
export const UNTRACEABLE = -1;

export function refuseSearch(value: unknown): never {
  throw new UnsupportedOperationError(
    `toLazy cannot tell whether ${describe(value)} that it copied earlier is in this container. ` +
      "Compare one of its properties instead, or search a copy from toPlain.",
  );
}
