/**
 * Who has a file mapped. Each thread locks a byte far past the file's end, named by its identity. The kernel drops the
 * lock when the descriptor closes, as it does when a process dies or a worker ends, and no lock outlasts a restart.
 *
 * A *member* has the file mapped with write permission, and an *onlooker* without.
 * A member that knows format version 2 also locks a second byte, its badge. A member without one is of release 0.1.
 */
import { fstatSync } from "node:fs";
import { currentTime } from "../../clock";
import { figure, LockTimeoutError, UnsupportedOperationError } from "../../errors";
import { perThread } from "../../per-thread";
import { DEFAULT_LOCK_TIMEOUT, FILE_LOCK, type Liveness, makeIdentity, randomIdentity } from "../../seam/files";
import { system } from "./system-calls";

const FIRST_IDENTITY = makeIdentity(FILE_LOCK, 0, 0);
const IDENTITY_COUNT = makeIdentity(FILE_LOCK + 1, 0, 0) - FIRST_IDENTITY;
/** The opening lock: one thread at a time has it, while it checks the file and joins the members. */
const OPENING = FIRST_IDENTITY - 1n;
/** Shared by the onlookers, who cannot take the heap's lock, and so rely on there being no member. */
const ONLOOKERS = FIRST_IDENTITY - 2n;
/** Shared by the threads that have a frozen file mapped. They are in nobody's way, and only `isInUse` looks for them. */
const FROZEN_USERS = FIRST_IDENTITY - 3n;

/** Checking or converting a file is taken to get through at least this many bytes in a millisecond. */
const SLOWEST_OPENING = 2000;

function ownIdentity(): bigint {
  return perThread("file identity", () => randomIdentity(FILE_LOCK));
}

export function livenessIn(descriptor: number): Liveness {
  const own = ownIdentity();
  return { identity: () => own, isDead: (identity) => !system().isLocked(descriptor, identity, 1n) };
}

export function hasOtherMembers(descriptor: number): boolean {
  return system().isLocked(descriptor, FIRST_IDENTITY, IDENTITY_COUNT);
}

/** Whether any other descriptor has the file mapped, in whatever way. */
export function isInUse(descriptor: number): boolean {
  return hasOtherMembers(descriptor) || system().isLocked(descriptor, FROZEN_USERS, OPENING - FROZEN_USERS);
}

function badgeOf(identity: bigint): bigint {
  return identity + IDENTITY_COUNT;
}

/** Whether a member of release 0.1 has this identity. The badge is looked for first, as one that leaves drops both. */
export function isOlderMember(descriptor: number, identity: bigint): boolean {
  const badge = badgeOf(identity);
  return system().findLock(descriptor, badge, 1n) !== badge && system().isLocked(descriptor, identity, 1n);
}

/** The identity of any member of release 0.1. The system names one lock in a range, so the rest is searched in two parts. */
export function findOlderMember(descriptor: number): bigint | undefined {
  const ranges = [[FIRST_IDENTITY, FIRST_IDENTITY + IDENTITY_COUNT]];
  for (const [start, end] of ranges) {
    const found = start < end ? system().findLock(descriptor, start, end - start) : undefined;
    if (found === undefined) continue;
    // A lock that begins before the range is no member's, and may hide one.
    if (found < start) return start;
    if (isOlderMember(descriptor, found)) return found;
    ranges.push([start, found], [found + 1n, end]);
  }
  return undefined;
}

/** Calls `run` while no thread can join. The wait is bounded by `patience`, or else by the time that a check may take. */
export function withOpeningLock<T>(descriptor: number, run: () => T, patience?: number): T {
  const start = currentTime();
  while (!system().setLock(descriptor, "exclusive", OPENING)) {
    const timeout = patience ?? DEFAULT_LOCK_TIMEOUT + Math.round(fstatSync(descriptor).size / SLOWEST_OPENING);
    if (currentTime() - start >= timeout) {
      throw new LockTimeoutError(`another process has been opening or compacting it for ${figure(timeout)} ms.`);
    }
    system().sleep(1);
  }
  try {
    return run();
  } finally {
    system().setLock(descriptor, "none", OPENING);
  }
}

function announce(descriptor: number, byte: bigint): void {
  if (!system().setLock(descriptor, "shared", byte)) throw new LockTimeoutError("another program has locked it.");
}

// Members and onlookers each lock their own byte before they look for the other's, so at least one sees the other.

/** Makes this thread a member, or throws if there is an onlooker. */
export function joinAsMember(descriptor: number): void {
  announce(descriptor, badgeOf(ownIdentity()));
  announce(descriptor, ownIdentity());
  if (!system().isLocked(descriptor, ONLOOKERS, 1n)) return;
  throw new UnsupportedOperationError(
    "it is mapped without write permission, by a reader that relies on it not changing. Close that, or map a copy.",
  );
}

/** Lets `isInUse` see a mapping of a frozen file. */
export function showFrozenUse(descriptor: number): void {
  try {
    system().setLock(descriptor, "shared", FROZEN_USERS);
  } catch {
    // A frozen file can be mapped on a file system that has no locks.
  }
}

/** Keeps members out of the file for as long as the descriptor is open. */
export function joinAsOnlooker(descriptor: number): void {
  announce(descriptor, ONLOOKERS);
  if (!hasOtherMembers(descriptor)) return;
  throw new UnsupportedOperationError(
    "it is mapped with write permission, and to read it meanwhile needs that permission too, to take its lock. " +
      "Grant it, or map a snapshot.",
  );
}
