// Sees each store that the library makes to a heap. It must be imported before the library, which keeps the Atomics
// functions that it finds.
const watched = new WeakMap<object, { view: any; onStore: () => void }>();

for (const name of ["load", "store", "add", "and", "or", "compareExchange", "wait", "notify"]) {
  const original = Atomics[name];
  Atomics[name] = (array, index, ...rest) => {
    const { view = array, onStore = () => {} } = watched.get(array) ?? {};
    const before = view[index];
    const result = original(view, index, ...rest);
    if (view[index] !== before) onStore();
    return result;
  };
}

function watch(view: any, onStore: () => void) {
  const proxy = new Proxy(view, {
    get(_, key) {
      if (typeof view[key] !== "function") return view[key];
      return (...args) => {
        const result = view[key](...args);
        if (key === "fill" || key === "set" || key === "copyWithin") onStore();
        return result;
      };
    },
    set(_, key, value) {
      const before = view[key];
      view[key] = value;
      if (!Object.is(view[key], before)) onStore();
      return true;
    },
  });
  watched.set(proxy, { view, onStore });
  return proxy;
}

/** Runs `run`, and calls `onStore` after each store that changes a word or a number of the heap. */
export function watchStores(heap: object, run: () => unknown, onStore: () => void) {
  const names = ["words", "floats", "control"];
  for (const name of names) {
    let proxy = watch(heap[name], onStore);
    Object.defineProperty(heap, name, { get: () => proxy, set: (view) => (proxy = watch(view, onStore)) });
  }
  try {
    run();
  } finally {
    for (const name of names)
      Object.defineProperty(heap, name, { value: watched.get(heap[name])!.view, writable: true });
  }
}
