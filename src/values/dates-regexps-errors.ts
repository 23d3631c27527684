/** The former home of these names. */
export { TIME, timeOf } from "./dates";
export { readError } from "./errors";

export const CAUSE = 8;

export function addHidden(error: Error, key: string, value: unknown): void {
  Object.defineProperty(error, key, { value, writable: true, configurable: true });
}
