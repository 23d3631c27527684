/** The traps that deferred objects and arrays share. A part is its own Proxy's handler. */
import { isObject } from "../../copy/classify";
import { answerWithStandIn, PROBE, type StandIn, standInOf } from "../../state/holder-lookup";
import { ABSENT } from "../../values/slots";
import { defineHidden, INSPECT } from "../../wrappers/built-in-likeness";
import { frontOf } from "../../wrappers/printable-proxies";
import { refuseChange } from "./frozen-built-ins";
import { Part } from "./part";
import { mostShown } from "./printing";

export function partOf(value: unknown): ProxyPart | undefined {
  const standIn = isObject(value) ? standInOf(value) : undefined;
  return standIn instanceof ProxyPart ? standIn : undefined;
}

/** Node prints a Proxy by asking its target. `console.dir` and `assert` call no custom function, but they do print a tag. */
export function printThrough(prototypeOfTargets: object, builtIn: unknown): void {
  defineHidden(prototypeOfTargets, "constructor", builtIn);
  defineHidden(prototypeOfTargets, Symbol.toStringTag, "from toLazy: use toPlain() to see its contents");
  defineHidden(prototypeOfTargets, INSPECT, function (this: unknown, depth: unknown, options: unknown): unknown {
    return partOf(frontOf(this))?.[INSPECT](depth, options) ?? this;
  });
}

export abstract class ProxyPart extends Part implements ProxyHandler<object>, StandIn {
  proxy!: object;
  /** The target, once it has been filled and frozen. A Proxy may only say that it is frozen if its target is. */
  fixed: object | undefined = undefined;

  /** An own property's value, or ABSENT. */
  abstract own(key: string, isListing?: boolean): unknown;
  abstract hasOwn(key: string): boolean;
  abstract keys(): string[];
  abstract prototype(): object;
  /** A value that prints as the container does when `most` entries are shown, if that is cheaper than a copy. */
  abstract abridged(most: number): object | undefined;

  /** Node's REPL and `%o` print a Proxy's handler too, which would be the whole state of its heap. */
  [INSPECT](depth: unknown, options: unknown): object {
    const most = mostShown(depth, options);
    const whole = (): object => this.fill(Array.isArray(this.proxy) ? [] : {});
    return this.print(most, () => this.abridged(most), whole);
  }

  /** A copy of each part alone would lose the values that parts share, so they are copied as any other data is. */
  toPlain(): undefined {
    return undefined;
  }

  get(_target: object, key: string | symbol, receiver: unknown): unknown {
    if (key === PROBE) return answerWithStandIn(this.proxy, this);
    if (this.fixed !== undefined) return Reflect.get(this.fixed, key, receiver);
    const value = typeof key === "string" ? this.own(key) : ABSENT;
    return value === ABSENT ? Reflect.get(this.prototype(), key, receiver) : value;
  }

  has(_target: object, key: string | symbol): boolean {
    if (this.fixed !== undefined) return key in this.fixed;
    return (typeof key === "string" && this.hasOwn(key)) || key in this.prototype();
  }

  ownKeys(): (string | symbol)[] {
    return this.fixed === undefined ? this.keys() : Reflect.ownKeys(this.fixed);
  }

  getOwnPropertyDescriptor(_target: object, key: string | symbol): PropertyDescriptor | undefined {
    if (this.fixed !== undefined) return Reflect.getOwnPropertyDescriptor(this.fixed, key);
    const value = typeof key === "string" ? this.own(key, true) : ABSENT;
    return value === ABSENT ? undefined : { value, writable: false, enumerable: true, configurable: true };
  }

  getPrototypeOf(): object {
    return this.fixed === undefined ? this.prototype() : Object.getPrototypeOf(this.fixed);
  }

  set(_target: object, key: string | symbol, value: unknown, receiver: unknown): boolean {
    // The receiver differs when the part is a prototype, or the target of someone's own Proxy.
    return receiver === this.proxy ? refuseChange() : Reflect.set(Object.create(null), key, value, receiver);
  }

  deleteProperty(target: object, key: string | symbol): boolean {
    return (
      !(this.fixed === undefined ? typeof key === "string" && this.hasOwn(key) : Object.hasOwn(target, key)) ||
      refuseChange()
    );
  }

  defineProperty(target: object, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    return Reflect.defineProperty(this.fix(target), key, descriptor);
  }

  setPrototypeOf(_target: object, prototype: object | null): boolean {
    return prototype === this.getPrototypeOf();
  }

  isExtensible(target: object): boolean {
    return Object.isExtensible(this.fix(target));
  }

  preventExtensions(target: object): boolean {
    return !this.isExtensible(target);
  }

  private fix(target: object): object {
    if (this.fixed !== undefined) return target;
    return (this.fixed = this.fill(target));
  }

  /** Makes `target` a frozen copy of the container, which has the same values as the part. */
  private fill(target: object): object {
    const prototype = this.prototype();
    for (const key of this.keys()) {
      const value = this.own(key);
      if (key === "length" && Array.isArray(target)) target.length = value as number;
      else if (value !== ABSENT) Object.defineProperty(target, key, { value, enumerable: true, configurable: true });
    }
    return Object.freeze(Object.setPrototypeOf(target, prototype));
  }
}
