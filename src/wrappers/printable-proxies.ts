/** Node and Deno print a Proxy by calling a function of its target on the Proxy. Bun calls it on the bare target. */
import { isObject } from "../copy/classify";
import { Stamp } from "../state/holder-lookup";
import { runtime } from "../sync/platform";

/** Whether the runtime prints the bare target. If it does, no two Proxies may share a target. */
export const PRINTS_TARGETS = runtime() === "bun";

class Behind extends Stamp {
  #proxy: object;

  constructor(target: object, proxy: object) {
    super(target);
    this.#proxy = proxy;
  }

  static frontOf(value: unknown): unknown {
    return isObject(value) && #proxy in value ? value.#proxy : value;
  }
}

/** The object that a printer means by `value`: on Bun the Proxy of a target, and otherwise the value itself. */
export function frontOf(value: unknown): unknown {
  return Behind.frontOf(value);
}

export function printableProxy(target: object, handler: ProxyHandler<object>): object {
  const proxy = new Proxy(target, handler);
  if (PRINTS_TARGETS) new Behind(target, proxy);
  return proxy;
}
