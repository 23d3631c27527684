/** The methods that compare a Set with another. They follow the language's steps, and so never copy the larger one. */
import { describe } from "../errors";
import { checkCallback } from "./built-in-likeness";

/** The other operand, whose three properties are each read once. */
interface SetLike {
  readonly size: number;
  has(member: unknown): unknown;
  /** Visits the operand's keys until `test` is true of one, and returns whether that happened. */
  some(test: (member: unknown) => unknown): boolean;
}

function setLike(other: Set<unknown>): SetLike {
  if (Object(other) !== other) throw new TypeError(`${describe(other)} is not a Set, or an object like one`);
  const size = Math.trunc(+other.size);
  if (size !== size) throw new TypeError("the size of the other Set is not a number");
  if (size < 0) throw new RangeError(`the size of the other Set is ${size}`);
  const { has } = other;
  checkCallback(has);
  const { keys } = other;
  checkCallback(keys);
  return {
    size,
    has: (member) => has.call(other, member),
    some: (test) => some({ [Symbol.iterator]: () => keys.call(other) }, test),
  };
}

function some(members: Iterable<unknown>, test: (member: unknown) => unknown): boolean {
  for (const member of members) if (test(member)) return true;
  return false;
}

const RELATIONS: Record<string, (own: Set<unknown>, other: SetLike) => unknown> = {
  isSubsetOf: (own, other) => own.size <= other.size && !some(own, (member) => !other.has(member)),
  isSupersetOf: (own, other) => own.size >= other.size && !other.some((member) => !own.has(member)),
  isDisjointFrom: (own, other) => !(own.size <= other.size ? some(own, other.has) : other.some((key) => own.has(key))),
  intersection(own, other) {
    const common = new Set();
    if (own.size <= other.size) some(own, (member) => void (other.has(member) && common.add(member)));
    else other.some((member) => void (own.has(member) && common.add(member)));
    return common;
  },
};

/** Our version of the Set method of this name. A method whose result starts as a copy of the whole Set needs none. */
export function relationNamed(name: string): ((own: Set<unknown>, other: Set<unknown>) => unknown) | undefined {
  return Object.hasOwn(RELATIONS, name) ? (own, other) => RELATIONS[name](own, setLike(other)) : undefined;
}
