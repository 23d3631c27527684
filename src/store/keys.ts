/** Keys, as users give them. */
import { describe } from "../errors";
import { sharedSymbol } from "../per-thread";

const BRAND: unique symbol = sharedSymbol("key") as never;

/** A key that can be pointed at another entry. Every method of a store accepts it. */
export interface MutableKey {
  /** The string that the key stands for now. Changing it moves no entry. */
  value: string;
  readonly [BRAND]: true;
}

function checkText(value: unknown): string {
  if (typeof value === "string") return value;
  throw new TypeError(`the value of a key must be a string, but is ${describe(value)}.`);
}

/** A key whose `value` can be changed, for all the code that holds it. */
export function createKey(value: string): MutableKey {
  let text = checkText(value);
  const key = {
    [BRAND]: true as const,
    get value(): string {
      return text;
    },
    set value(next: string) {
      text = checkText(next);
    },
    toString: (): string => text,
  };
  return key;
}

/** The string that a key stands for. */
export function textOf(key: unknown): string {
  return typeof key === "string" ? key : textOfOther(key);
}

function textOfOther(key: unknown): string {
  if (typeof key === "object" && key !== null && BRAND in key) return (key as MutableKey).value;
  throw new TypeError(`a key must be a string or come from createKey, but this is ${describe(key)}.`);
}
