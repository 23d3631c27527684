/** The few calls of the C library that Node does not offer, through koffi. */
import { constants } from "node:os";
import { getSystemErrorName } from "node:util";
import {
  FALLOC_FL_KEEP_SIZE,
  FUTEX_CALLS,
  FUTEX_WAIT,
  FUTEX_WAKE,
  IS_LINUX,
  LOCKS,
  MAP_ANONYMOUS,
  MAP_FIXED,
  MAP_NORESERVE,
  MAP_PRIVATE,
  MAP_SHARED,
  MS_SYNC,
  PROT_READ_WRITE,
  UTSNAME,
} from "./constants";
import { checkKernel, checkRuntime } from "./known-platforms";
import { loadKoffi } from "./koffi";

type LockType = "shared" | "exclusive" | "none";

function systemError(call: string, number: number): Error {
  const code = getSystemErrorName(-number);
  return Object.assign(new Error(`${code}: ${call} failed.`), { code, errno: -number, syscall: call });
}

/** Makes a call that allocates disk blocks and returns an error's number. False if the file system has no such call. */
function allocateBy(call: () => number): boolean {
  const { EINTR, EINVAL, ENOSYS, EOPNOTSUPP } = constants.errno;
  let fault = EINTR;
  while (fault === EINTR) fault = call();
  if (![0, EINVAL, ENOSYS, EOPNOTSUPP].includes(fault)) throw systemError("fallocate", fault);
  return fault === 0;
}

/** Addresses are passed as numbers: they are below 2 ** 48. */
class System {
  private readonly koffi = loadKoffi();
  readonly library = this.koffi.load(null);
  private readonly mmap = this.library.func("intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)");
  private readonly munmap = this.library.func("int munmap(intptr_t, size_t)");
  private readonly msync = this.library.func("int msync(intptr_t, size_t, int)");
  readonly fcntl = this.library.func("int fcntl(int, int, ...)");
  private readonly posixFallocate = IS_LINUX && this.library.func("int posix_fallocate(int, int64_t, int64_t)");
  private readonly fallocate = IS_LINUX && this.library.func("int fallocate(int, int, int64_t, int64_t)");
  private readonly getrlimit = this.library.func("int getrlimit(int, intptr_t)");
  private readonly syscall = IS_LINUX && this.library.func("long syscall(long, long, long, long, long)");
  readonly pageSize = this.library.func("int getpagesize()")();
  private readonly kernel = IS_LINUX ? this.kernelVersion() : "";
  /** Holds the one structure that a call takes. */
  private readonly scratch = new DataView(new SharedArrayBuffer(32));
  private readonly scratchAddress = this.addressOf(this.scratch.buffer);
  private readonly never = new Int32Array(new SharedArrayBuffer(4));
  /** The devices that have passed `checkMappable`, each with the way of mapping. */
  private readonly mappable = new Set<string>();

  addressOf(buffer: ArrayBufferLike): number {
    return Number(this.koffi.address(new Uint8Array(buffer, 0, 1)));
  }

  /** Asked of the C library, as Deno would want one more permission for `os.version`. */
  private kernelVersion(): string {
    const names = Buffer.alloc(UTSNAME.size);
    this.library.func("int uname(void *)")(names);
    return names.toString("latin1", UTSNAME.versionAt, names.indexOf(0, UTSNAME.versionAt));
  }

  /** Throws where a file that others may write to cannot be shared safely. */
  checkSharing(): void {
    checkKernel(this.kernel);
  }

  check(call: string, result: number): number {
    if (result === -1) throw systemError(call, this.koffi.errno());
    return result;
  }

  /** Throws if the file system cannot map this file. A refusal at a fixed address may leave a hole there. */
  checkMappable(descriptor: number, device: bigint, shared: boolean): void {
    const flags = shared ? MAP_SHARED : MAP_PRIVATE;
    const key = `${device} ${flags}`;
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
  blank(address: number, length: number): void {
    const flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    this.mmap(address, length, PROT_READ_WRITE, flags, -1, 0);
  }

  /** Writes the changed pages of a shared mapping to the disk. */
  writeBack(address: number, length: number): void {
    this.check("msync", this.msync(address, length, MS_SYNC));
  }

  /** Gives a part of a file its disk blocks. False if the system has no call for that. */
  allocate(descriptor: number, position: number, length: number): boolean {
    const { posixFallocate } = this;
    return posixFallocate && allocateBy(() => posixFallocate(descriptor, position, length));
  }

  /** As `allocate`, but it never changes the file's length. */
  allocateKeepingSize(descriptor: number, position: number, length: number): boolean {
    const { fallocate, koffi } = this;
    return fallocate && allocateBy(() => fallocate(descriptor, FALLOC_FL_KEEP_SIZE, position, length) && koffi.errno());
  }

  /** The limit of `ulimit` on a resource, or Infinity. */
  limitOn(resource: number): number {
    const limit = this.getrlimit(resource, this.scratchAddress) === 0 ? this.scratch.getBigUint64(0, true) : Infinity;
    return limit > Number.MAX_SAFE_INTEGER ? Infinity : Number(limit);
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

  /** Where another descriptor's lock on any of these bytes begins. If that cannot be learnt, the whole file is taken as locked. */
  findLock(descriptor: number, start: bigint, length: bigint): bigint | undefined {
    if (this.control(descriptor, LOCKS.get, "exclusive", start, length) !== 0) return 0n;
    const isFree = this.scratch.getInt16(LOCKS.typeAt, true) === LOCKS.none;
    return isFree ? undefined : this.scratch.getBigInt64(LOCKS.startAt, true);
  }

  isLocked(descriptor: number, start: bigint, length: bigint): boolean {
    return this.findLock(descriptor, start, length) !== undefined;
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

/** Loads koffi on first use. It throws where no file can be mapped. */
export function system(): System {
  if (loaded) return loaded;
  checkRuntime();
  return (loaded = new System());
}
