/** Errors that name the field at fault, and checks of arguments. */
import { describe, figure } from "../errors";
import { meantOption } from "../options";
import { sharedSymbol } from "../per-thread";

const BRAND = sharedSymbol("struct.fault");

/**
 * A bad value or bad bytes, on the way out of a codec. Each struct and array that it passes adds a step to its path, so
 * no path is built while all goes well. Users never see one: `explain` turns it into an error.
 */
export class Fault {
  readonly [BRAND] = true;
  path = "";

  constructor(
    readonly kind: typeof TypeError | typeof RangeError,
    readonly problem: string,
    readonly options?: ErrorOptions,
  ) {}
}

function isFault(thrown: unknown): thrown is Fault {
  return typeof thrown === "object" && thrown !== null && BRAND in thrown;
}

/** Notes that `thrown` came from inside a field or an element, and returns it. */
export function within(thrown: unknown, step: string | number): unknown {
  if (!isFault(thrown)) return thrown;
  const dot = thrown.path === "" || thrown.path.startsWith("[") ? "" : ".";
  thrown.path = (typeof step === "number" ? `[${step}]` : step) + dot + thrown.path;
  return thrown;
}

/** The error to show for `thrown`, which came from inside `step` if one is given. */
export function explain(thrown: unknown, step?: string | number): unknown {
  if (!isFault(thrown)) return thrown;
  if (step !== undefined) within(thrown, step);
  const subject = thrown.path === "" ? "The value" : `Field ${thrown.path}`;
  return new thrown.kind(`${subject} ${thrown.problem}.`, thrown.options);
}

/** A number as itself, and anything else by its kind. */
export function show(value: unknown): string {
  if (typeof value === "number") return Number.isSafeInteger(value) ? figure(value) : String(value);
  return describe(value);
}

/** The fault for a value that is not of the `expected` kind. */
export function wrongKind(expected: string, value: unknown): Fault {
  return new Fault(
    TypeError,
    value === undefined ? `is missing: it must be ${expected}` : `must be ${expected}, but is ${describe(value)}`,
  );
}

/** The fault for a name that a struct does not have. */
export function unknownField(name: PropertyKey, names: readonly string[]): unknown {
  const known = names.length > 0 ? `the fields are ${names.join(", ")}` : "this struct has no fields";
  return within(new Fault(TypeError, `is unknown: ${known}`), String(name));
}

/** Returns the argument `name` if it is a whole number from 0 to `max`. */
export function checkCount(name: string, value: unknown, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && (value as number) >= 0 && (value as number) <= max) return value as number;
  const range = max === Number.MAX_SAFE_INTEGER ? "zero or more" : `from 0 to ${figure(max)}`;
  throw new (typeof value === "number" ? RangeError : TypeError)(
    `${name} must be a whole number, ${range}, but is ${show(value)}.`,
  );
}

/** Returns `index` if it is within a list of `length` items. */
export function checkIndex(index: number, length: number, listName: string): number {
  if (Number.isInteger(index) && index >= 0 && index < length) return index;
  throw new RangeError(`Index ${show(index)} is out of bounds for ${listName}, whose length is ${figure(length)}.`);
}

/** Throws unless the argument `name` is a function. */
export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw new TypeError(`${name} must be a function, but is ${describe(value)}.`);
}

/** Throws unless `options` is an object with no keys but `names`, as a misspelt option would be ignored. */
export function checkOptions(caller: string, options: unknown, names: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`${caller} takes an object with ${names.join(", ")}, but got ${describe(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !names.includes(key));
  if (unknown === undefined) return;
  const meant = meantOption(unknown, names);
  const advice = meant === undefined ? "" : ` Did you mean "${meant}"?`;
  throw new TypeError(`${caller} takes ${names.join(", ")}, but got "${unknown}".${advice}`);
}
