/** The methods of a deferred array. The built-ins would work too, but would make a string of every index. */
import { isObject } from "../../copy/classify";
import { ABSENT } from "../../values/slots";
import { checkCallback, disguise, inheritIterator, type Method } from "../../wrappers/built-in-likeness";
import { ArrayPart, type Methods, PAST_END } from "./array-part";
import { refuseChange } from "./frozen-built-ins";
import { partOf } from "./proxy-part";

type Callback = (this: unknown, ...args: unknown[]) => unknown;
type Direct = (part: ArrayPart, args: unknown[]) => unknown;

const builtIns = Array.prototype as unknown as Record<string | symbol, Method | undefined>;

function valueOf(part: ArrayPart, index: number): unknown {
  const value = part.element(index);
  return value === ABSENT ? undefined : value;
}

function toInteger(value: unknown): number {
  return Math.trunc(+(value as number)) || 0;
}

/** A position that counts from the end if it is negative. */
function positionIn(length: number, value: unknown): number {
  const position = toInteger(value);
  return position < 0 ? Math.max(0, length + position) : Math.min(length, position);
}

class Elements {
  static readonly specimen = new Elements(undefined, false);

  private index = 0;

  constructor(
    private part: ArrayPart | undefined,
    private readonly hasIndexes: boolean,
  ) {}

  next(): IteratorResult<unknown> {
    const { part, index } = this;
    let value = part === undefined ? PAST_END : part.elementOrEnd(index);
    const done = value === PAST_END;
    if (done || value === ABSENT) value = undefined;
    if (done) this.part = undefined;
    else if (this.hasIndexes) value = [index, value];
    this.index = index + 1;
    return { value, done } as IteratorResult<unknown>;
  }
}
inheritIterator(Elements.prototype, "Array Iterator");

/** Calls the callback for each element that is no hole, and hands its result to `take`, until that returns true. */
function visit(
  part: ArrayPart,
  [callback, self]: unknown[],
  take: (result: unknown, value: unknown, index: number) => unknown,
  length = part.length(),
): boolean {
  checkCallback(callback);
  for (let index = 0; index < length; index++) {
    const value = part.element(index);
    if (value !== ABSENT && take((callback as Callback).call(self, value, index, part.proxy), value, index))
      return true;
  }
  return false;
}

function finder(step: number, givesIndex: boolean): Direct {
  return (part, [callback, self]) => {
    const length = part.length();
    checkCallback(callback);
    for (let index = step > 0 ? 0 : length - 1; index >= 0 && index < length; index += step) {
      const value = valueOf(part, index);
      if ((callback as Callback).call(self, value, index, part.proxy)) return givesIndex ? index : value;
    }
    return givesIndex ? -1 : undefined;
  };
}

function reducer(step: number): Direct {
  return (part, args) => {
    const length = part.length();
    const callback = args[0] as Callback;
    checkCallback(callback);
    let result = args.length > 1 ? args[1] : ABSENT;
    for (let index = step > 0 ? 0 : length - 1; index >= 0 && index < length; index += step) {
      const value = part.element(index);
      if (value !== ABSENT) result = result === ABSENT ? value : callback(result, value, index, part.proxy);
    }
    if (result === ABSENT) throw new TypeError("Reduce of empty array with no initial value");
    return result;
  };
}

function search(part: ArrayPart, sought: unknown, from: number, step: number, isIncludes: boolean): number {
  const length = part.length();
  if (isObject(sought) && !ArrayBuffer.isView(sought)) return part.indexOfCopy(sought, from, step);
  for (let index = from; index >= 0 && index < length; index += step) {
    const value = isIncludes ? valueOf(part, index) : part.element(index);
    if (value === sought || (isIncludes && value !== value && sought !== sought)) return index;
  }
  return -1;
}

function slice(part: ArrayPart, [start, end]: unknown[]): unknown[] {
  const length = part.length();
  const from = positionIn(length, start);
  const to = end === undefined ? length : positionIn(length, end);
  const result: unknown[] = [];
  for (let index = from; index < to; index++) {
    const value = part.element(index);
    if (value !== ABSENT) result[index - from] = value;
  }
  result.length = Math.max(0, to - from);
  return result;
}

const values: Direct = (part) => part.copy.needsStart(new Elements(part, false));

const DIRECT: Record<string, Direct> = {
  values,
  entries: (part) => part.copy.needsStart(new Elements(part, true)),
  slice,
  at(part, [position]) {
    const index = toInteger(position) < 0 ? part.length() + toInteger(position) : toInteger(position);
    return index >= 0 && index < 2 ** 32 - 1 ? valueOf(part, index) : undefined;
  },
  forEach: (part, args) => void visit(part, args, () => false),
  some: (part, args) => visit(part, args, (result) => result),
  every: (part, args) => !visit(part, args, (result) => !result),
  map(part, args) {
    const length = part.length();
    const results: unknown[] = [];
    visit(part, args, (result, _, index) => void (results[index] = result), length);
    results.length = length;
    return results;
  },
  filter(part, args) {
    const kept: unknown[] = [];
    visit(part, args, (result, value) => void (result && kept.push(value)));
    return kept;
  },
  flatMap(part, args) {
    const results: unknown[] = [];
    visit(part, args, (result) => void results.push(result));
    return results.flat();
  },
  find: finder(1, false),
  findIndex: finder(1, true),
  findLast: finder(-1, false),
  findLastIndex: finder(-1, true),
  reduce: reducer(1),
  reduceRight: reducer(-1),
  includes: (part, [sought, from]) => search(part, sought, positionIn(part.length(), from), 1, true) >= 0,
  indexOf: (part, [sought, from]) => search(part, sought, positionIn(part.length(), from), 1, false),
  lastIndexOf(part, args) {
    const length = part.length();
    const from = args.length > 1 ? toInteger(args[1]) : -1;
    return search(part, args[0], from < 0 ? length + from : Math.min(from, length - 1), -1, false);
  },
};

for (const name of ["concat", "flat", "toReversed", "toSorted", "toSpliced", "with"]) {
  DIRECT[name] = (part, args) => builtIns[name]!.apply(slice(part, []), args as never[]);
}
for (const name of ["copyWithin", "fill", "pop", "push", "reverse", "shift", "sort", "splice", "unshift"]) {
  DIRECT[name] = refuseChange;
}

function methodFor(direct: Direct, builtIn: Method): Method {
  return disguise(function (this: unknown, ...args: never[]): unknown {
    const part = partOf(this);
    return part instanceof ArrayPart ? direct(part, args) : builtIn.apply(this, args);
  }, builtIn);
}

const methods = new Map<string | symbol, Method>();
for (const [name, direct] of Object.entries(DIRECT)) {
  const builtIn = builtIns[name];
  if (builtIn !== undefined) methods.set(name, methodFor(direct, builtIn));
}
methods.set(Symbol.iterator, methods.get("values")!);

export const ARRAY_METHODS: Methods = methods;
