/**
 * The ids of commands that wait for a reply. An id is used again only after its reply has come, so ids stay small. One
 * that timed out is simply never released: a late reply then finds no other command, and nothing is kept for it.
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
