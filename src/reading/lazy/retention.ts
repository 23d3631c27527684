/**
 * Keeps a table within its memory. Some time after their task, its copies are made weak. A WeakRef keeps its target until
 * the task ends, so a task that copies more than its limit cannot weaken its copies, and forgets the oldest.
 *
 * Bytes are counted by the batch, which is the groups that have been filled since the last count. A copy refers to earlier
 * ones, so batches also cut the chain of groups that one copy in the program's hands keeps alive.
 */
import { COUNT, SERIAL } from "../../memory/blocks";
import { USED } from "../../memory/header";
import type { Heap } from "../../state/heap";
import type { CopyTable } from "./copy-table";
import { ForgottenValues } from "./forgotten-values";
import type { Group } from "./groups";
import { BYTES_PER_SLOT } from "./sizes";
import { currentTask, defaultLimit, measureRoom, type Weakenable, weakening, weakenLater } from "./weakening";

/** With a `maxBytes` of 0 this much is still kept, since `list[i].x + list[i].y` asks for one element twice. */
const RECENT_BYTES = 1 << 19;
const BATCHES_IN_LIMIT = 8;
/** In groups. */
const FIRST_PRUNING = 256;

export class Retention implements Weakenable {
  /** The bytes that one task may keep. */
  limit = RECENT_BYTES;
  /** The bytes of the copies that the table holds strongly. */
  bytes = 0;
  /** Until this is set, copies are kept for good, so that arrays and Maps of them can search by identity alone. */
  mayForget = false;
  listedIn = 0;
  hasTimer = false;

  /** The bytes of the batch, and those of them that count against the limit. */
  private batchBytes = 0;
  private looseBatchBytes = 0;
  private task = 0;
  /** The groups that this task may forget, oldest first, and the bytes of its copies that count against the limit. */
  private loose: Group[] = [];
  private taskBytes = 0;
  private nextPruning = FIRST_PRUNING;

  constructor(
    private readonly heap: Heap,
    private readonly table: CopyTable,
    private readonly maxBytes: number | undefined,
  ) {
    if (maxBytes !== 0) this.limit = maxBytes ?? defaultLimit();
  }

  /** Copies may have to be forgotten if the heap is large, or if they take more than its size suggests. */
  checkRoom(): void {
    this.mayForget ||= (this.heap.words[USED] / 2) * BYTES_PER_SLOT > this.limit || 2 * this.taskBytes > this.limit;
  }

  addBytes(bytes: number, isKept: boolean): void {
    this.batchBytes += bytes;
    if (!isKept) this.looseBatchBytes += bytes;
  }

  /** Called when the table has confirmed a piece. */
  afterPiece(): void {
    if (this.batchBytes >= Math.min(weakening.batch, this.limit / BATCHES_IN_LIMIT)) this.endBatch();
  }

  private endBatch(): void {
    const { batchBytes, looseBatchBytes, table } = this;
    const batch = table.closeGroups();
    this.batchBytes = this.looseBatchBytes = 0;
    if (batch.length === 0) return;
    if (this.task !== currentTask()) {
      this.loose = [];
      this.taskBytes = 0;
      this.task = currentTask();
    }
    this.taskBytes += looseBatchBytes;
    this.noteStrong(batchBytes);
    let count = 0;
    while (count < this.loose.length && this.taskBytes > this.limit) this.forget(this.loose[count++]);
    this.loose.splice(0, count);
    for (const group of this.mayForget && looseBatchBytes > 0 ? batch : []) {
      group.looseBytes = Math.ceil(looseBatchBytes / batch.length);
      this.loose.push(group);
    }
    if (table.groups.length > this.nextPruning && table.isDisturbed) this.prune();
    this.checkRoom();
  }

  private noteStrong(bytes: number): void {
    const wasSmall = this.bytes < weakening.smallTable;
    if ((this.bytes += bytes) < weakening.smallTable) return;
    if (wasSmall && this.maxBytes === undefined && this.limit < Infinity) this.limit = measureRoom();
    weakenLater(this);
  }

  private forget(group: Group): void {
    const { table } = this;
    const forgotten = (table.forgotten ??= new ForgottenValues(this.maxBytes === 0 ? undefined : this.limit));
    table.disturb();
    group.link(table.number);
    for (let entry = 0; entry < group.end; entry++) {
      const block = group.blockOf(entry);
      // A writer may have given the value a second parent since it was copied.
      if (block === 0 || group.isKept(entry) || this.heap.words[block + COUNT] > 1) continue;
      forgotten.add(block, group.serialOf(entry));
      group.clear(entry);
    }
    this.retire(group);
  }

  /** Drops the groups whose values have all been freed, or one long task on a changing heap would keep them for ever. */
  private prune(): void {
    const { words } = this.heap;
    for (const group of this.table.groups.filter(({ isClosed, end }) => isClosed && end > 0)) {
      const mayBeLive = (entry: number): boolean => {
        const serial = group.serialOf(entry);
        // A fingerprint is no 32-bit integer, and cannot be checked outside a read.
        return serial !== (serial | 0) || serial === words[group.blockOf(entry) + SERIAL];
      };
      const entries = group.entries();
      if (entries.some(mayBeLive)) continue;
      for (const entry of entries) group.clear(entry);
      this.retire(group);
    }
    this.loose = this.loose.filter((group) => group.end > 0);
    this.nextPruning = FIRST_PRUNING + 2 * this.table.groups.length;
  }

  private retire(group: Group): void {
    this.taskBytes -= group.looseBytes;
    this.bytes -= group.looseBytes;
    group.looseBytes = 0;
    this.table.retire(group);
  }

  weaken(): void {
    this.table.weaken();
    this.loose = [];
    this.bytes = this.batchBytes = this.looseBatchBytes = this.taskBytes = 0;
    this.nextPruning = FIRST_PRUNING;
  }
}
