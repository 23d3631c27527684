/** The few calls of the C library that Node does not offer, through koffi. */
import { fstatSync } from "node:fs";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { getSystemErrorName } from "node:util";
import { UnsupportedOperationError } from "../../errors";

type Native = (...args: unknown[]) => number;

/** As much of koffi as is used, so that the types of objectheap need no koffi. */
interface Koffi {
  load(path: null): { func(signature: string): Native };
  address(view: ArrayBufferView): bigint;
  errno(): number;
}

const IS_LINUX = process.platform === "linux";

const FUTEX_CALLS: Record<string, number> = { x64: 202, arm64: 98, riscv64: 98, loong64: 98, ppc64: 221 };
const FUTEX_WAIT = 0;
const FUTEX_WAKE = 1;

const PROT_NONE = 0;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const MAP_PRIVATE = 2;
const MAP_FIXED = 0x10;
const MAP_ANONYMOUS = IS_LINUX ? 0x20 : 0x1000;
const MAP_NORESERVE = IS_LINUX ? 0x4000 : 0x40;
const MS_SYNC = IS_LINUX ? 4 : 0x10;

/** The commands for locks that belong to an open file and not to a process, and the layout of `struct flock`. */
const LOCKS = IS_LINUX
  ? { get: 36, set: 37, shared: 0, exclusive: 1, none: 2, typeAt: 0, startAt: 8, lengthAt: 16 }
  : { get: 92, set: 90, shared: 1, exclusive: 3, none: 2, typeAt: 20, startAt: 0, lengthAt: 8 };

type LockType = "shared" | "exclusive" | "none";

function systemError(call: string, number: number): Error {
  const code = getSystemErrorName(-number);
  return Object.assign(new Error(`${code}: ${call} failed.`), { code, errno: -number, syscall: call });
}

function loadKoffi(): Koffi {
  const { platform, arch } = process;
  if ((!IS_LINUX && platform !== "darwin") || !(arch in FUTEX_CALLS)) {
    throw new UnsupportedOperationError(
      `files can be mapped only on 64-bit Linux and macOS, and this is ${platform === "win32" ? "Windows" : platform} ` +
        `on ${arch}. Snapshots work everywhere: use saveObjectBuffer and readObjectBuffer.`,
    );
  }
  try {
    return createRequire(import.meta.url)("koffi");
  } catch (cause) {
    const message = 'mapping a file needs the package koffi, which could not be loaded. Run "npm install koffi".';
    throw new UnsupportedOperationError(message, { cause });
  }
}

/** Addresses are passed as numbers: they are below 2 ** 48. */
class System {
  private readonly koffi = loadKoffi();
  private readonly library = this.koffi.load(null);
  private readonly mmap = this.library.func("intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)");
  private readonly munmap = this.library.func("int munmap(intptr_t, size_t)");
  private readonly msync = this.library.func("int msync(intptr_t, size_t, int)");
  private readonly fcntl = this.library.func("int fcntl(int, int, ...)");
  private readonly fallocate = IS_LINUX && this.library.func("int posix_fallocate(int, int64_t, int64_t)");
  private readonly syscall = IS_LINUX && this.library.func("long syscall(long, long, long, long, long)");
  /** Holds the one structure that a call takes. */
  private readonly scratch = new DataView(new SharedArrayBuffer(32));
  private readonly scratchAddress = this.addressOf(this.scratch.buffer);
  private readonly never = new Int32Array(new SharedArrayBuffer(4));
  /** The devices that have passed `checkMappable`, each with the way of mapping. */
  private readonly mappable = new Set<string>();

  addressOf(buffer: ArrayBufferLike): number {
    return Number(this.koffi.address(new Uint8Array(buffer, 0, 1)));
  }

  private check(call: string, result: number): number {
    if (result === -1) throw systemError(call, this.koffi.errno());
    return result;
  }

  /** Throws if the file system cannot map this file. A refusal at a fixed address may leave a hole there. */
  checkMappable(descriptor: number, shared: boolean): void {
    const flags = shared ? MAP_SHARED : MAP_PRIVATE;
    const key = `${fstatSync(descriptor).dev} ${flags}`;
    // A worker terminated between the two calls leaves the page mapped, so they are made as seldom as can be.
    if (this.mappable.has(key)) return;
    this.munmap(this.check("mmap", this.mmap(0, 1, PROT_READ_WRITE, flags, descriptor, 0)), 1);
    this.mappable.add(key);
  }

  /** Puts a part of a file in place of the memory at `address`. Writes to a private mapping never reach the file. */
  map(address: number, length: number, descriptor: number, position: number, shared: boolean): void {
    const flags = MAP_FIXED | (shared ? MAP_SHARED : MAP_PRIVATE | MAP_NORESERVE);
    this.check("mmap", this.mmap(address, length, PROT_READ_WRITE, flags, descriptor, position));
  }

  /** Puts zeros in place of the memory at `address`. */
  blank(address: number, length: number, usable: boolean): void {
    const flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    if (length > 0) this.mmap(address, length, usable ? PROT_READ_WRITE : PROT_NONE, flags, -1, 0);
  }

  /** Hands changed pages to the file. On Linux they are the file's already. */
  writeBack(address: number, length: number): void {
    if (!IS_LINUX) this.check("msync", this.msync(address, length, MS_SYNC));
  }

  /** Gives a part of a file its disk blocks. False if the system has no call for that. */
  allocate(descriptor: number, position: number, length: number): boolean {
    if (!this.fallocate) return false;
    const { EINTR, EINVAL, EOPNOTSUPP } = constants.errno;
    let fault = EINTR;
    while (fault === EINTR) fault = this.fallocate(descriptor, position, length);
    if (fault !== 0 && fault !== EINVAL && fault !== EOPNOTSUPP) throw systemError("posix_fallocate", fault);
    return fault === 0;
  }

  private control(descriptor: number, command: number, type: LockType, start: bigint, length: bigint): number {
    new Uint8Array(this.scratch.buffer).fill(0);
    this.scratch.setInt16(LOCKS.typeAt, LOCKS[type], true);
    this.scratch.setBigInt64(LOCKS.startAt, start, true);
    this.scratch.setBigInt64(LOCKS.lengthAt, length, true);
    return this.fcntl(descriptor, command, "intptr_t", this.scratchAddress);
  }

  /** Locks or unlocks one byte, without waiting. False if another descriptor's lock is in the way. */
  setLock(descriptor: number, type: LockType, byte: bigint): boolean {
    if (this.control(descriptor, LOCKS.set, type, byte, 1n) === 0) return true;
    const fault = this.koffi.errno();
    if (fault === constants.errno.EAGAIN || fault === constants.errno.EACCES) return false;
    throw systemError("fcntl", fault);
  }

  /** Whether another descriptor has a lock on any of these bytes. If that cannot be learnt, it is taken to have one. */
  isLocked(descriptor: number, start: bigint, length: bigint): boolean {
    const failed = this.control(descriptor, LOCKS.get, "exclusive", start, length) !== 0;
    return failed || this.scratch.getInt16(LOCKS.typeAt, true) !== LOCKS.none;
  }

  sleep(time: number): void {
    Atomics.wait(this.never, 0, 0, time);
  }

  /** Sleeps while the word at `address` is `value`, for at most `timeout`. With no futex, it sleeps only briefly. */
  wait(address: number, value: number, timeout: number): void {
    if (!this.syscall) return this.sleep(Math.min(timeout, 1));
    this.scratch.setBigInt64(0, 0n, true);
    this.scratch.setBigInt64(8, BigInt(Math.ceil(Math.min(timeout, 999) * 1e6)), true);
    this.syscall(FUTEX_CALLS[process.arch], address, FUTEX_WAIT, value >>> 0, this.scratchAddress);
  }

  wake(address: number): void {
    if (this.syscall) this.syscall(FUTEX_CALLS[process.arch], address, FUTEX_WAKE, 2 ** 31 - 1, 0);
  }
}

let loaded: System | undefined;

/** Loads koffi on first use. */
export function system(): System {
  return (loaded ??= new System());
}
