import { createObjectBuffer, memoryStats, OutOfMemoryError, verify } from "../../src";
import { snapshot } from "./snapshot.cjs";

/** The bytes in use in the heap of `wrapper`. */
export function used(wrapper: any): number {
  return memoryStats(wrapper).used;
}

/** The wrapper of `value` in a new heap. Unlike a root, it may be a Date. */
export function stored(value: unknown): any {
  return createObjectBuffer({ value }).value;
}

/** Checks that two values cannot be told apart by reading them. */
export function expectAlike(actual: unknown, expected: unknown): void {
  expect(snapshot(actual)).toEqual(snapshot(expected));
}

/** Checks that `action` throws an error of `type`, and leaves the contents and the used bytes as they were. */
export function expectRefusal(root: any, action: () => unknown, type: any): void {
  const before = [snapshot(root), used(root)];
  expect(action).toThrow(type);
  expect([snapshot(root), used(root)]).toEqual(before);
  verify(root);
}

/** Whether `action` ran to its end, and not out of memory. */
export function fits(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof OutOfMemoryError) return false;
    throw error;
  }
}

/** A copy of the bytes of `buffer`, in a buffer of `size` bytes. */
export function copyOf(buffer: ArrayBufferLike, Type: any = ArrayBuffer, size = buffer.byteLength): any {
  const copy = new Type(size);
  new Uint8Array(copy).set(new Uint8Array(buffer).subarray(0, size));
  return copy;
}
