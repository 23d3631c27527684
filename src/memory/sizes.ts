/**
 * Users count room for data. The buffer is larger by the header and by a reserve that data may not use, so that a
 * full heap still has space for journals and for threads' holds.
 */
import { FIRST_BLOCK } from "./header";

const FIXED_UNITS = FIRST_BLOCK / 2 + 512;

/** Addresses are positive 32-bit integers. */
export const LARGEST_BUFFER = 2 ** 33 - 2 ** 16;

/** The bytes of a buffer with `room` bytes for data. */
export function bytesFor(room: number): number {
  const units = Math.ceil(room / 8);
  return (FIXED_UNITS + units + Math.floor(units / 16)) * 8;
}

/** The bytes for data in a buffer of `bytes`: the inverse of `bytesFor`. */
export function roomIn(bytes: number): number {
  const units = Math.max(0, Math.floor(bytes / 8) - FIXED_UNITS);
  return (units - Math.floor((units + 1) / 17)) * 8;
}
