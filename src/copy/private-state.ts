/** Warns of state that is not stored because nothing outside its class can see it. */
import { warnOnce } from "../warnings";

/** A use of a private name, as it is written, and as TypeScript, Babel and esbuild compile it. */
const USES_PRIVATE_NAME = /\.#[\p{ID_Start}$_]|classPrivateField|__private(Get|Set|Add)/u;
/** The same on `this`, which tells an instance's private member from a static one. */
const USES_OWN_PRIVATE_NAME = /\bthis\.#[\p{ID_Start}$_]|(classPrivateField|__private)\w*\(this\b/u;

const checked = new WeakSet<object>();

function hasInSource(member: unknown, pattern: RegExp): boolean {
  return typeof member === "function" && pattern.test(Function.prototype.toString.call(member));
}

/** What instances inherit from `own` and the prototypes above it, but not from the last, which is Object's of some realm. */
function membersOf(own: object): [string, PropertyDescriptor][] {
  const above: object | null = Object.getPrototypeOf(own);
  return above === null ? [] : [...Object.entries(Object.getOwnPropertyDescriptors(own)), ...membersOf(above)];
}

function warnOfClass(prototype: object, fault: (name: string) => string): void {
  const name = String(prototype.constructor?.name || "an unnamed class");
  // A minifier gives many classes one name, so their members tell them apart.
  const members = Object.getOwnPropertyNames(prototype).join();
  warnOnce(
    `private state of ${name} ${members}`,
    `${fault(name)} Call registerClass(name, Class, { encode, decode }) to keep it.`,
  );
}

/** For an object that has no keys. An accessor counts as a sign, since it must get its value from somewhere. */
export function warnOfPrivateState(instance: object): void {
  const own: object | null = Object.getPrototypeOf(instance);
  if (own === null || checked.has(own)) return;
  checked.add(own);
  if (membersOf(own).some(([, { get, value }]) => get !== undefined || hasInSource(value, USES_PRIVATE_NAME))) {
    warnOfClass(own, (name) => `an instance of ${name} was stored with no properties, so any private state is lost.`);
  }
}

/** For a class that is registered without `encode`. Its constructor is passed over, as that never runs on a read. */
export function warnOfPrivateMembers(prototype: object): void {
  const found = membersOf(prototype).find(
    ([key, { get, set, value }]) =>
      key !== "constructor" && [get, set, value].some((member) => hasInSource(member, USES_OWN_PRIVATE_NAME)),
  );
  if (found === undefined) return;
  warnOfClass(
    prototype,
    (name) => `${name}.${found[0]} uses a private member, which an instance that is read from a heap does not have.`,
  );
}
