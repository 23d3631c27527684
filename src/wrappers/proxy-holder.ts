/** The traps that objects and arrays share. A holder is its own Proxy's handler, so a wrapper is just two objects. */
import { addressOf, Holder } from "../state/holder";
import { answerWithHolder, PROBE } from "../state/holder-lookup";
import { locked, write } from "../operations/read-write";
import { ABSENT } from "../values/slots";
import { DISPOSE, disposeThis, INSPECT, inspectThis, refuse } from "./built-in-likeness";
import { printableProxy, PRINTS_TARGETS } from "./printable-proxies";

/**
 * Gives the function that makes the Proxies of objects, or of arrays. Except on Bun, one target serves them all. The
 * target has a tag, since `console.dir` and `assert` call no custom function but do print a tag.
 */
export function proxyMaker(builtIn: new () => object): (holder: ProxyHolder) => object {
  class Target extends builtIn {}
  Object.defineProperties(Target.prototype, {
    constructor: { value: builtIn },
    [INSPECT]: { value: inspectThis },
    [Symbol.toStringTag]: { value: "objectheap wrapper: use toPlain() to see its contents" },
  });
  const shared = new Target();
  return PRINTS_TARGETS ? (holder) => printableProxy(new Target(), holder) : (holder) => new Proxy(shared, holder);
}

function refuseSymbol(key: symbol): never {
  refuse(`the symbol key ${String(key)}`, "Other threads cannot name a symbol: use a string.");
}

export function describeValue(value: unknown): PropertyDescriptor | undefined {
  return value === ABSENT ? undefined : { value, writable: true, enumerable: true, configurable: true };
}

export abstract class ProxyHolder extends Holder implements ProxyHandler<object> {
  abstract getPrototypeOf(): object;
  /** An own property's value, or ABSENT. */
  abstract own(key: string): unknown;
  abstract hasOwn(key: string): boolean;
  abstract assign(key: string, value: unknown): void;
  abstract remove(key: string): boolean;

  getSymbol(key: symbol, receiver: unknown): unknown {
    if (key === PROBE) return answerWithHolder(this);
    if (key === INSPECT) return inspectThis;
    const prototype = this.getPrototypeOf();
    return key === DISPOSE && !(key in prototype) ? disposeThis : Reflect.get(prototype, key, receiver);
  }

  /** Node's REPL and `%o` print a Proxy's handler too, which would be the whole state of its heap. */
  [INSPECT](): unknown {
    return inspectThis.call(this.wrapper);
  }

  /** Whether an assignment to `key` is for the prototype to deal with. */
  leavesToPrototype?(key: string): boolean;

  setSlowly(key: string | symbol, value: unknown, receiver: unknown): boolean {
    if (typeof key === "string" && this.leavesToPrototype?.(key))
      return Reflect.set(this.getPrototypeOf(), key, value, receiver);
    // The receiver differs when the wrapper is a prototype, or the target of someone's own Proxy.
    if (receiver !== this.wrapper) return Reflect.set(Object.create(null), key, value, receiver);
    if (typeof key === "symbol") refuseSymbol(key);
    this.assign(key, value);
    return true;
  }

  has(_target: object, key: string | symbol): boolean {
    return (typeof key === "string" ? this.hasOwn(key) : key === DISPOSE) || key in this.getPrototypeOf();
  }

  deleteProperty(_target: object, key: string | symbol): boolean {
    return typeof key === "symbol" || this.remove(key);
  }

  getOwnPropertyDescriptor(_target: object, key: string | symbol): PropertyDescriptor | undefined {
    return describeValue(typeof key === "string" ? this.own(key) : ABSENT);
  }

  defineProperty(target: object, key: string | symbol, descriptor: PropertyDescriptor): boolean {
    if (typeof key === "symbol") refuseSymbol(key);
    if ("get" in descriptor || "set" in descriptor) {
      refuse(`an accessor for ${JSON.stringify(key)}`, "Functions cannot be shared: store the value.");
    }
    const define = (): void => {
      const current = this.getOwnPropertyDescriptor(target, key);
      for (const attribute of ["writable", "enumerable", "configurable"] as const) {
        if ((descriptor[attribute] ?? current?.[attribute]) !== (current?.[attribute] ?? true)) {
          refuse(`a property ${JSON.stringify(key)} with other attributes than assignment gives`, "Assign it instead.");
        }
      }
      if ("value" in descriptor || current === undefined) this.assign(key, descriptor.value);
    };
    ("value" in descriptor ? write : locked)(this, define, 0, 0);
    return true;
  }

  setPrototypeOf(_target: object, prototype: object | null): boolean {
    addressOf(this);
    return prototype === this.getPrototypeOf() || refuse("another prototype", "Only data can be shared.");
  }

  preventExtensions(): boolean {
    refuse(
      "its extensions prevented, or be sealed or frozen alone",
      "Give libraries that freeze their state, such as immer, a copy from toPlain() or a snapshot from watch().",
    );
  }
}
