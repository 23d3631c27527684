/** Raise this when the objects kept here change, so that two installed versions do not read each other's. */
const REVISION = 3;

/** A symbol that is the same in the ESM and the CommonJS build. */
export function sharedSymbol(name: string): symbol {
  return Symbol.for(`objectheap.${REVISION}.${name}`);
}

/** State that a thread has once, even when it has loaded both the ESM and the CommonJS build. */
export function perThread<T>(name: string, create: () => T): T {
  const key = sharedSymbol(name);
  if (!(key in globalThis)) {
    // Behind a function, since jest empties the objects that it finds on the global, while timers may still use them.
    const state = create();
    Object.defineProperty(globalThis, key, { value: () => state });
  }
  return (Reflect.get(globalThis, key) as () => T)();
}
