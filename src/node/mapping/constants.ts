/** The numbers that the C library takes, which differ by system and by processor. */

export const IS_LINUX = process.platform === "linux";

/** By `process.arch`. Only these processors are known. */
export const FUTEX_CALLS: Record<string, number> = { x64: 202, arm64: 98, riscv64: 98, loong64: 98, ppc64: 221 };
export const FUTEX_WAIT = 0;
export const FUTEX_WAKE = 1;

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

export const RLIMIT_FSIZE = 1;
export const RLIMIT_AS = IS_LINUX ? 9 : 5;

/** These are Linux's. */
export const FALLOC_FL_KEEP_SIZE = 1;
export const F_DUPFD_CLOEXEC = 1030;
export const O_CLOEXEC = 0x80000;
export const UTSNAME = { size: 6 * 65, versionAt: 3 * 65 };

/** Types of file systems, as Linux's `statfs` gives them. */
export const TMPFS = 0x01021994;
export const NETWORK_FILE_SYSTEMS: Record<number, string> = {
  0x6969: "NFS",
  0x517b: "SMB",
  0xfe534d42: "SMB",
  0xff534d42: "SMB",
  0x01021997: "9P",
  0x00c36400: "Ceph",
  0x5346414f: "AFS",
  0x6b414653: "AFS",
  0x0bd00bd0: "Lustre",
};
