/** Checks of the options that parsing and printing share. */
import { describe } from "../errors";

export function checkFlag(name: string, value: unknown): void {
  if (typeof value !== "boolean") throw new TypeError(`${name} must be true or false, but is ${describe(value)}.`);
}
