/** Makes arrays, Maps, Sets and Dates read-only, where freezing them is not enough. */
import { defineHidden, disguise, type Method, methodsOf } from "../../wrappers/built-in-likeness";

/** A TypeError, as the engine gives for a frozen object, so that the size of a part does not show in the error. */
export function refuseChange(): never {
  throw new TypeError(
    "a value from toLazy or watch is read-only. Write through the wrapper, or change a copy from toPlain.",
  );
}

export type Overrides = readonly [key: PropertyKey, descriptor: PropertyDescriptor][];

export function overridesOf(prototype: object, methods: Record<PropertyKey, Method>): Overrides {
  const builtIns = prototype as Record<PropertyKey, Method>;
  return Reflect.ownKeys(methods).map((key) => [key, { value: disguise(methods[key], builtIns[key]) }]);
}

/** Own hidden properties leave the prototype that of the built-in, which deep comparisons look at. */
export function override<T extends object>(target: T, overrides: Overrides): T {
  for (const [key, descriptor] of overrides) Object.defineProperty(target, key, descriptor);
  return target;
}

function refusals(prototype: object, names: string[]): Overrides {
  return overridesOf(prototype, Object.fromEntries(names.map((name) => [name, () => refuseChange()])));
}

export const MAP_REFUSALS = refusals(
  Map.prototype,
  ["set", "delete", "clear", "getOrInsert", "getOrInsertComputed"].filter((name) => name in Map.prototype),
);
export const SET_REFUSALS = refusals(Set.prototype, ["add", "delete", "clear"]);
const DATE_REFUSALS = refusals(
  Date.prototype,
  methodsOf(Date.prototype).flatMap(([name]) => (name.startsWith("set") ? [name] : [])),
);

class FrozenDate extends Date {}
defineHidden(override(FrozenDate.prototype, DATE_REFUSALS), "constructor", Date);

/** A Date has so many setters that overriding each costs twenty copies of it. So only a few get `Date.prototype`. */
export function readOnlyDate(time: number, isOneOfFew: boolean): Date {
  return isOneOfFew ? override(new Date(time), DATE_REFUSALS) : new FrozenDate(time);
}
