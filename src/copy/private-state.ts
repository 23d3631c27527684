/** Warns of an instance that is stored as `{}` because nothing outside its class can see its state. */
import { warnOnce } from "../warnings";

/** A use of a private name, as it is written, and as TypeScript, Babel and esbuild compile it. */
const USES_PRIVATE_NAME = /\.#[\p{ID_Start}$_]|classPrivateField|__private(Get|Set|Add)/u;

const checked = new WeakSet<object>();

/** Its source has private names, or it has accessors, which must get their values from somewhere. */
function hidesState(prototype: object): boolean {
  const members = Object.getOwnPropertyDescriptors(prototype) as Record<string, PropertyDescriptor>;
  return Object.values(members).some(
    ({ get, value }) =>
      get !== undefined ||
      (typeof value === "function" && USES_PRIVATE_NAME.test(Function.prototype.toString.call(value))),
  );
}

/** For an object that has no keys. */
export function warnOfPrivateState(instance: object): void {
  const own: object | null = Object.getPrototypeOf(instance);
  if (own === null || checked.has(own)) return;
  checked.add(own);
  // The last prototype is Object's, of some realm.
  for (let prototype = own; Object.getPrototypeOf(prototype) !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (!hidesState(prototype)) continue;
    const name = String(own.constructor?.name || "an unnamed class");
    return warnOnce(
      `private state of ${name}`,
      `an instance of ${name} was stored with no properties, as all its state is private. ` +
        "Call registerClass(name, Class, { encode, decode }) to keep it.",
    );
  }
}
