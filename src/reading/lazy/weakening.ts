/**
 * Decides when a table lets go of its copies, and how much it may keep until then. Weakening costs about as much as
 * copying did, and most lazy copies are dropped with their task. So it waits, and is done only for the tables that are left.
 */
import { inBackground } from "../../clock";
import { serverProcess } from "../../sync/platform";

export interface Weakenable {
  readonly bytes: number;
  readonly limit: number;
  /** The task for whose end it is listed, and whether a timer is set to weaken it. */
  listedIn: number;
  hasTimer: boolean;
  weaken(): void;
}

const MIB = 1 << 20;
const MOST_BYTES = 128 * MIB;

/** Tests lower these. */
export const weakening = {
  /** A table with fewer bytes of strong copies stays as it is. */
  smallTable: MIB,
  /** A table counts its bytes when it has gained this many. */
  batch: MIB / 16,
  delay: 1000,
};

const immediately = serverProcess()?.getBuiltinModule("node:timers").setImmediate;

let task = 1;
let hasTaskTimer = false;
let lastLimit = MOST_BYTES;
let unpromised = 0;
/** The tables that have grown in this task, oldest first. */
const listed = new Set<Weakenable>();

/** The default of `maxBytes`, as it was last worked out. */
export function defaultLimit(): number {
  return lastLimit;
}

/** Works the default out from the room that is left in the thread's own heap, so that many lazy copies fit too. */
export function measureRoom(): number {
  // Asking V8 takes milliseconds, so the answer is used until half of the room has been promised.
  if ((unpromised -= lastLimit) > 0) return lastLimit;
  const server = serverProcess();
  const chromium = (performance as { memory?: { jsHeapSizeLimit: number; usedJSHeapSize: number } }).memory;
  let room = chromium === undefined ? Infinity : chromium.jsHeapSizeLimit - chromium.usedJSHeapSize;
  // Bun's figures are made up.
  if (server !== undefined && !server.versions.bun) {
    room = server.getBuiltinModule("node:v8").getHeapStatistics().total_available_size;
  }
  // V8 counts the space for new objects, which is of no use to objects that stay.
  const young = (server !== undefined && parseInt(server.versions.v8) < 13 ? 48 : 192) * MIB;
  unpromised = room / 2;
  return (lastLimit = Math.round(Math.min(MOST_BYTES, Math.max(2 * MIB, room / 32, (room - young) / 4))));
}

/** A number that changes once the event loop has turned. A loop of `await`s is one task, as it is for a WeakRef. */
export function currentTask(): number {
  if (!hasTaskTimer) {
    const begun = task;
    const end = (): void => void (task === begun && endTask());
    inBackground(0, end);
    // This mostly comes sooner. A microtask sets it, as a script that is stopped inside `setImmediate` can hang Node.
    if (immediately !== undefined) void Promise.resolve(end).then(immediately);
    hasTaskTimer = true;
  }
  return task;
}

/** The list keeps its tables alive. So that a loop which makes many still ends, the oldest leave it until they grow again. */
export function weakenLater(table: Weakenable): void {
  if (table.listedIn === currentTask()) return;
  let bytes = 0;
  for (const other of listed) bytes += other.bytes;
  for (const other of listed) {
    if (bytes <= lastLimit) break;
    bytes -= other.bytes;
    other.listedIn = 0;
    listed.delete(other);
  }
  listed.add(table);
  table.listedIn = task;
}

function endTask(): void {
  task++;
  hasTaskTimer = false;
  for (const table of listed) {
    listed.delete(table);
    if (table.bytes > Math.min(table.limit, MOST_BYTES)) table.weaken();
    else if (!table.hasTimer) weakenIfAlive(new WeakRef(table));
  }
}

function weakenIfAlive(reference: WeakRef<Weakenable>): void {
  reference.deref()!.hasTimer = true;
  inBackground(weakening.delay, () => {
    const table = reference.deref();
    if (table === undefined) return;
    table.hasTimer = false;
    table.weaken();
  });
}
