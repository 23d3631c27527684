/** Chooses which properties of an Error are stored. */
import { ARRAY, ERROR, OBJECT } from "../memory/blocks";
import { anyHolderOf, standInOf } from "../state/holder-lookup";
import { BRIEF_KEYS, CLASS_BITS, classOfBrief, ERROR_CLASSES } from "../values/errors";
import { warnOnce } from "../warnings";
import { isObject, UNSUPPORTED } from "./classify";
import { ObjectMap } from "./object-map";
import { kindOfValue, partsOf } from "./value-parts";

interface ErrorProperties {
  readonly form: number;
  readonly keys: string[];
  readonly values: unknown[];
  /** Whether format version 1 keeps all of these properties. */
  readonly fitsBrief: boolean;
}

/** The nearest built-in class, by its name, since an error may be of another realm. */
function builtInClassOf(error: object): string {
  for (let prototype = Object.getPrototypeOf(error); prototype; prototype = Object.getPrototypeOf(prototype)) {
    const name: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value?.name;
    // A user's class may have a built-in's name, but it has no `message` of its own.
    if (typeof name === "string" && ERROR_CLASSES.includes(name) && Object.hasOwn(prototype, "message")) return name;
  }
  return "Error";
}

/** Every own data property that is data throughout, and the name, message, stack and code wherever they come from. */
export function propertiesOfError(error: Error, knownData: ObjectMap<true>): ErrorProperties {
  const className = builtInClassOf(error);
  const hidden = new Map<string, unknown>();
  const shown = new Map<string, unknown>();
  const isException = className === "DOMException";
  if (isException) hidden.set("message", String(error.message)).set("name", String(error.name));
  for (const key of Object.getOwnPropertyNames(error)) {
    const property = Object.getOwnPropertyDescriptor(error, key);
    const into = property?.enumerable ? shown : hidden;
    if (key === "cause") into.set(key, error.cause);
    else if (property === undefined || !("value" in property) || hidden.has(key)) continue;
    else if (isData(property.value, knownData)) into.set(key, property.value);
    // Deno gives each of Node's errors a `toString` of its own, which is no loss.
    else if (key !== "toString") warnOfLoss(key);
  }
  // Bun keeps the code of Node's errors on their prototype. A DOMException derives its own from its name.
  if (!isException && !Object.hasOwn(error, "code")) {
    const code = inheritedCodeOf(error);
    if (code !== undefined) hidden.set("code", code);
  }
  for (const [key, usual] of [
    ["stack", ""],
    ["message", ""],
    ["name", className],
  ] as const) {
    if (hidden.has(key) || shown.has(key)) continue;
    const text = String(error[key] ?? usual);
    if (text !== usual) hidden.set(key, text);
  }
  const keys = [...hidden.keys(), ...shown.keys()];
  return {
    form: ERROR_CLASSES.indexOf(className) | (hidden.size << CLASS_BITS),
    keys,
    values: [...hidden.values(), ...shown.values()],
    fitsBrief: keys.every((key) => BRIEF_KEYS.includes(key)) && classOfBrief(String(error.name)) === className,
  };
}

function inheritedCodeOf(error: object): string | number | undefined {
  try {
    const code: unknown = Reflect.get(error, "code");
    return typeof code === "string" || typeof code === "number" ? code : undefined;
  } catch {
    // A getter that throws must not make storing the error fail.
    return undefined;
  }
}

function warnOfLoss(key: string): void {
  warnOnce(
    `error property ${key}`,
    `the property ${JSON.stringify(key)} of an Error was not stored, as it holds something that is not data, such ` +
      "as a function or a socket. The rest of the Error was stored.",
  );
}

/**
 * Whether all of a value can be stored. Libraries hang requests and callbacks on their errors, and that must not make
 * storing the error fail.
 */
function isData(start: unknown, knownData: ObjectMap<true>): boolean {
  if (!isObject(start)) return typeof start !== "function" && typeof start !== "symbol";
  const met = new ObjectMap<true>();
  const pending: unknown[] = [start];
  try {
    while (pending.length > 0) {
      const value = pending.pop();
      if (typeof value === "function" || typeof value === "symbol") return false;
      if (!isObject(value) || knownData.has(value) || met.has(value)) continue;
      met.set(value, true);
      if (!listParts(value, pending)) return false;
    }
  } catch {
    // A getter has thrown.
    return false;
  }
  met.forEachKey((value) => knownData.set(value, true));
  return true;
}

/** Adds the parts that storing `value` would copy. False if `value` itself cannot be stored. */
function listParts(value: object, parts: unknown[]): boolean {
  const holder = anyHolderOf(value);
  if (holder !== undefined) return holder.address !== 0;
  if (standInOf(value) !== undefined) return true;
  const kind = kindOfValue(value);
  const hasCause = kind === ERROR && Object.hasOwn(value, "cause");
  const keys = kind === OBJECT || kind === ARRAY ? Object.keys(value) : hasCause ? ["cause"] : [];
  for (const part of partsOf(value, kind, keys)) parts.push(part);
  return kind !== UNSUPPORTED;
}
