/** A frozen copy of a selection, with every part that has not changed taken from the snapshot before it. */
import { STRING } from "../../memory/blocks";
import type { Heap } from "../../state/heap";
import { readString } from "../../values/strings";
import { build } from "./building";
import { findTwins } from "./matching";
import { NODE_SOURCE, NONE, Outline, type Storage } from "./outline";
import { record } from "./recorder";

export class Snapshot {
  private readonly outline: Outline;
  /** The nodes that `complete` makes. */
  private changed: Int32Array | undefined;
  /** The memory of the outline before, which the next snapshot takes over. */
  private spare: Storage | undefined = undefined;

  /** The caller keeps writers out of `heap`. Nothing that `previous` needs is changed, in case the script is stopped. */
  constructor(heap: Heap, selection: unknown, previous: Snapshot | undefined) {
    const before = previous?.outline;
    const spare = previous?.spare;
    if (previous !== undefined) previous.spare = undefined;
    const outline = (this.outline = record(heap, selection, () => new Outline(spare, before)));
    const order = outline.finish();
    const twins = before && findTwins(outline, before);
    const { values } = outline;
    let count = 0;
    for (let index = 0; index < order.length; index++) {
      const node = order[index];
      const twin = twins === undefined ? NONE : twins[node];
      if (twin !== NONE) values[node] = before!.values[twin];
      else if (outline.layoutOf(node).kind !== STRING) order[count++] = node;
      else values[node] ??= readString(heap, outline.field(node, NODE_SOURCE));
    }
    this.changed = order.subarray(0, count);
    this.spare = before && { nodes: before.nodes, words: before.words, edges: before.edges };
  }

  /** Makes the parts that have changed, which needs no lock, and returns the snapshot's value. */
  complete(): unknown {
    build(this.outline, this.changed!);
    this.changed = undefined;
    return (this.outline.values[0] as unknown[])[0];
  }
}
