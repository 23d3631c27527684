/** The numbers that the C library takes, which differ by system and by processor. */

export const IS_LINUX = process.platform === "linux";

/** By `process.arch`. Only these processors are known. */
export const FUTEX_CALLS: Record<string, number> = { x64: 202, arm64: 98, riscv64: 98, loong64: 98, ppc64: 221 };
export const FUTEX_WAIT = 0;
export const FUTEX_WAKE = 1;

export const PROT_NONE = 0;
export const PROT_READ_WRITE = 3;
export const MAP_SHARED = 1;
export const MAP_PRIVATE = 2;
export const MAP_FIXED = 0x10;
export const MAP_ANONYMOUS = IS_LINUX ? 0x20 : 0x1000;
export const MAP_NORESERVE = IS_LINUX && process.arch !== "ppc64" ? 0x4000 : 0x40;
export const MS_SYNC = IS_LINUX ? 4 : 0x10;

/** The commands for locks that belong to an open file and not to a process, and the layout of `struct flock`. */
export const LOCKS = IS_LINUX
  ? { get: 36, set: 37, shared: 0, exclusive: 1, none: 2, typeAt: 0, startAt: 8, lengthAt: 16 }
  : { get: 92, set: 90, shared: 1, exclusive: 3, none: 2, typeAt: 20, startAt: 0, lengthAt: 8 };

/** These are Linux's. */
export const F_DUPFD_CLOEXEC = 1030;
export const O_CLOEXEC = 0x80000;
export const UTSNAME = { size: 6 * 65, versionAt: 3 * 65 };
