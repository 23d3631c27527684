/** The errors that the library throws, and the words that their messages share. */

const BRAND = Symbol.for("objectheap.error");

/** The base of every error that objectheap defines. An operation that throws one has changed nothing. */
export class ObjectHeapError extends Error {
  /** A stable name for the kind of error, such as `"ERR_OUT_OF_MEMORY"`. */
  readonly code: string = "ERR_OBJECT_HEAP";
  override readonly name: string = "ObjectHeapError";

  /** Also true for an error from the other build, when a thread has loaded both the ESM and the CommonJS one. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (Function.prototype[Symbol.hasInstance].call(this, value)) return true;
    if (!(value instanceof Error && BRAND in value)) return false;
    return this === ObjectHeapError || (Object.hasOwn(this.prototype, BRAND) && new this().name === value.name);
  }
}

/** The heap has no room for a write, and cannot grow. */
export class OutOfMemoryError extends ObjectHeapError {
  override readonly code = "ERR_OUT_OF_MEMORY";
  override readonly name = "OutOfMemoryError";
}

/** A value is not data, so it cannot be stored. */
export class UnsupportedValueError extends ObjectHeapError {
  override readonly code = "ERR_UNSUPPORTED_VALUE";
  override readonly name = "UnsupportedValueError";
}

/** An operation has no meaning for shared data, or is not possible here. */
export class UnsupportedOperationError extends ObjectHeapError {
  override readonly code = "ERR_UNSUPPORTED_OPERATION";
  override readonly name = "UnsupportedOperationError";
}

/** Something was used after it was disposed, closed or freed. */
export class DisposedError extends ObjectHeapError {
  override readonly code = "ERR_DISPOSED";
  override readonly name = "DisposedError";
}

/** Something frozen or read-only was written to. */
export class ReadOnlyError extends ObjectHeapError {
  override readonly code = "ERR_READ_ONLY";
  override readonly name = "ReadOnlyError";
}

/** A buffer or a file is not a heap that this version can open, or the buffer was transferred away. */
export class InvalidBufferError extends ObjectHeapError {
  override readonly code = "ERR_INVALID_BUFFER";
  override readonly name = "InvalidBufferError";
}

/** The bytes of a heap break one of its invariants. */
export class CorruptHeapError extends ObjectHeapError {
  override readonly code = "ERR_CORRUPT_HEAP";
  override readonly name = "CorruptHeapError";
}

/** A lock was not free in time. */
export class LockTimeoutError extends ObjectHeapError {
  override readonly code = "ERR_LOCK_TIMEOUT";
  override readonly name = "LockTimeoutError";
}

for (const type of [
  ObjectHeapError,
  OutOfMemoryError,
  UnsupportedValueError,
  UnsupportedOperationError,
  DisposedError,
  ReadOnlyError,
  InvalidBufferError,
  CorruptHeapError,
  LockTimeoutError,
]) {
  Object.defineProperty(type.prototype, BRAND, { value: true });
}

/** A number as it stands in a message: 65,536. */
export function figure(value: number): string {
  return String(value).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** What kind of thing `value` is, for a message: "a string", "null", "a WeakMap". */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const tag = typeof value === "object" ? Object.prototype.toString.call(value).slice(8, -1) : typeof value;
  const name = tag === "Object" || tag === "Array" ? tag.toLowerCase() : tag;
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

/** Throws where there is no SharedArrayBuffer, and says how a page gets one. */
export function checkSharedMemory(): void {
  if (typeof SharedArrayBuffer === "function") return;
  throw new UnsupportedOperationError(
    "shared memory needs SharedArrayBuffer, which a page has only when it is cross-origin isolated. Serve it with the " +
      "COOP and COEP headers (Cross-Origin-Opener-Policy: same-origin and Cross-Origin-Embedder-Policy: require-corp), " +
      "or pass shared: false where that is an option.",
  );
}
