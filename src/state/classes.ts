/** The classes that this thread has registered. Stored bytes hold only a name, and can select nothing else. */
import { describe, UnsupportedValueError } from "../errors";
import { perThread } from "../per-thread";
import type { Heap } from "./heap";

export interface RegisteredClass {
  readonly name: string;
  readonly prototype: object;
  /** Both or neither. With them, an instance is stored as the data that `encode` gives. */
  readonly encode: ((instance: object) => unknown) | undefined;
  readonly decode: ((data: unknown) => unknown) | undefined;
  /** Reads an encoded instance. `registerClass` supplies it, as this layer cannot import the copying code. */
  readonly read: ((heap: Heap, block: number) => unknown) | undefined;
}

/** Stands for an encoded instance in a copy from `copySlotAsStored`. */
export interface Undecoded {
  data: unknown;
}

const classes = perThread("classes", () => ({
  byName: new Map<string, RegisteredClass>(),
  // A class that was replaced stays here, so that instances from before a hot reload are still stored with its name.
  byPrototype: new WeakMap<object, RegisteredClass>(),
  isEmpty: true,
  /** Counts registrations. */
  revision: 0,
}));

export function addClass(type: RegisteredClass): void {
  classes.byName.set(type.name, type);
  classes.byPrototype.set(type.prototype, type);
  classes.isEmpty = false;
  classes.revision++;
}

/** A number that changes with each registration, so that a cache of anything derived from a class can tell its age. */
export function classRevision(): number {
  return classes.revision;
}

/** A prototype whose objects are stored again with `name`, so that instances can be moved with no registration. */
export function prototypeAsStored(name: string, isEncoded: boolean): object {
  const prototype = {};
  const encode = isEncoded ? (instance: object): unknown => (instance as Undecoded).data : undefined;
  classes.byPrototype.set(prototype, { name, prototype, encode, decode: undefined, read: undefined });
  classes.isEmpty = false;
  return prototype;
}

/** The class that an object is stored as, if its prototype is exactly a registered one. */
export function classOfInstance(value: object): RegisteredClass | undefined {
  return classes.isEmpty ? undefined : classes.byPrototype.get(Object.getPrototypeOf(value));
}

/** Like `describe`, for an error whose cause may be that the value's class has `encode` and `decode`. */
export function describeStored(value: unknown): string {
  const type = typeof value === "object" && value !== null ? classOfInstance(value) : undefined;
  return type?.encode === undefined ? describe(value) : `an encoded instance of ${JSON.stringify(type.name)}`;
}

/**
 * The class that a stored instance reads back as. Throws unless this thread has registered the name in the same form.
 */
export function classNamed(name: string, isEncoded: boolean): RegisteredClass {
  const type = classes.byName.get(name);
  if (type !== undefined && (type.decode !== undefined) === isEncoded) return type;
  const text = JSON.stringify(name);
  const form = isEncoded ? "with" : "without";
  const fault =
    type === undefined ? "this thread has not registered that name" : `it was stored ${form} encode and decode`;
  throw new UnsupportedValueError(
    `cannot read an instance of the class ${text}: ${fault}. ` +
      `Call registerClass(${text}, Class${isEncoded ? ", { encode, decode }" : ""}) in each thread that reads it.`,
  );
}

/** The prototype of objects that are stored with this name, or with none. Registering the name again changes it. */
export function prototypeNamed(name: string | undefined): object {
  return name === undefined ? Object.prototype : classNamed(name, false).prototype;
}
