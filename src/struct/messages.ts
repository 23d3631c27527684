/** Encoding and decoding a whole value, from start to end. */
import type { Codec } from "./codec";
import { borrowScratch, Cursor, returnScratch, shortBuffer } from "./cursor";
import { checkCount, explain } from "./fault";
import { bytesOf } from "./memory";
import type { ByteSource } from "./types";

/** Up to this size, copying the input to scratch bytes costs less than making a DataView of it. */
const SMALL_INPUT = 1024;

/** Asking a small typed array for its buffer makes the engine allocate one, so a Uint8Array is taken as it is. */
function asBytes(source: ByteSource): Uint8Array {
  return source instanceof Uint8Array && source.length > 0 ? source : bytesOf(source);
}

/** Calls `read` with a cursor at `offset` in `source`. The cursor is valid only during that call. */
export function withCursor<T>(source: ByteSource, offset: number, read: (cursor: Cursor) => T): T {
  const bytes = asBytes(source);
  checkCount("The offset", offset, bytes.length);
  const small = bytes.length <= SMALL_INPUT;
  const cursor = small ? borrowScratch() : new Cursor(bytesOf(bytes));
  if (small) cursor.bytes.set(bytes);
  cursor.at = offset;
  cursor.end = bytes.length;
  try {
    return read(cursor);
  } catch (thrown) {
    throw explain(thrown);
  } finally {
    if (small) returnScratch(cursor);
  }
}

/** The bytes that `write` gives for `value`, in a buffer of their own. */
export function encodeValue<T>(write: (cursor: Cursor, value: T) => void, value: T): Uint8Array<ArrayBuffer> {
  const cursor = borrowScratch();
  try {
    write(cursor, value);
    return cursor.written();
  } catch (thrown) {
    throw explain(thrown);
  } finally {
    returnScratch(cursor);
  }
}

/** Writes all of `value` into `target`, or nothing. Returns the offset after it. */
export function writeValue(codec: Codec, target: ByteSource, offset: number, value: unknown): number {
  const cursor = borrowScratch();
  try {
    codec.encode(cursor, value);
    const bytes = asBytes(target);
    const left = bytes.length - checkCount("The offset", offset, bytes.length);
    if (cursor.at > left) {
      // Decoding only the bytes that would fit throws a Fault that names the first field with no room.
      codec.decode(new Cursor(cursor.bytes, cursor.view, 0, left));
      throw shortBuffer(cursor.at, left);
    }
    cursor.copyTo(bytes, offset);
    return offset + cursor.at;
  } catch (thrown) {
    throw explain(thrown);
  } finally {
    returnScratch(cursor);
  }
}
