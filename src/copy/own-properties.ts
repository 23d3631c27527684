/** Adds data properties to new objects, whatever their keys are. */

export function put(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else define(target, key, value);
}

/** For an instance, whose class may have a setter or a read-only member of the same name. */
export function putOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key in target) define(target, key, value);
  else target[key] = value;
}

function define(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
}
