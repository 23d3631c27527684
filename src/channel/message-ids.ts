/** The ids of commands that wait for a reply. */

/**
 * An id is used again after its reply has come, so ids stay small. An id that timed out is never released, so a late
 * reply finds no other command, and no memory is kept for that reply.
 */
export class MessageIds {
  private readonly released: number[] = [];
  private next = 0;

  take(): number {
    return this.released.pop() ?? this.next++;
  }

  /** Call this only if the peer has answered `id`, or never saw it. */
  release(id: number): void {
    this.released.push(id);
  }

  wasIssued(id: number): boolean {
    return id < this.next;
  }
}
