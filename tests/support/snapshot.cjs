/**
 * All that ordinary reads can tell about a value, as text and arrays: key order, holes, -0, and which parts are the same
 * object. A wrapper and a built-in that behave alike give equal snapshots.
 */
function snapshot(value, seen = new Map()) {
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value !== "object" || value === null)
    return `${typeof value} ${Object.is(value, -0) ? "-0" : String(value)}`;
  if (seen.has(value)) return `same as #${seen.get(value)}`;
  seen.set(value, seen.size);
  const inner = (part) => snapshot(part, seen);
  if (value instanceof Date) return `Date ${value.getTime()}`;
  if (value instanceof Map) return [`Map ${value.size}`, ...Array.from(value, (entry) => entry.map(inner))];
  if (value instanceof Set) return [`Set ${value.size}`, ...Array.from(value, inner)];
  // The tag tells these apart in any realm.
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (tag === "RegExp") return `RegExp ${value}`;
  if (tag === "ArrayBuffer") return `ArrayBuffer ${new Uint8Array(value)}`;
  if (ArrayBuffer.isView(value)) return `${tag} ${new Uint8Array(value.buffer, value.byteOffset, value.byteLength)}`;
  const properties = (keys) => keys.map((key) => [key, inner(value[key])]);
  if (tag === "Error") return ["Error", ...properties(["name", "message", "cause", ...Object.keys(value).sort()])];
  return [Array.isArray(value) ? `Array ${value.length}` : "Object", ...properties(Object.keys(value))];
}

/** What `action` returned, or the name of the error that it threw. */
function outcome(action) {
  try {
    return { returned: action() };
  } catch (error) {
    return { threw: error.name };
  }
}

/** The keys of the methods that the running engine gives a built-in type. */
function methodsOf(type) {
  return Reflect.ownKeys(type.prototype).filter(
    (key) => key !== "constructor" && typeof Object.getOwnPropertyDescriptor(type.prototype, key).value === "function",
  );
}

module.exports = { snapshot, outcome, methodsOf };
