/**
 * A frozen copy of a selection, with every part that has not changed taken from the snapshot before it. A look keeps the
 * intact nodes of the last outline, records the rest, finds twins for those, and builds the nodes that have none.
 */
import { STRING } from "../../memory/blocks";
import { classRevision } from "../../state/classes";
import type { Heap } from "../../state/heap";
import type { Host } from "../../sync/attachment";
import { readString } from "../../values/strings";
import { build } from "./building";
import { finishGraph, type Graph } from "./graph";
import { IntactNodes } from "./intact-nodes";
import { findTwins } from "./matching";
import { NO_WORDS, NODE_SOURCE, NONE, Outline, startOf, type Storage } from "./outline";
import { record } from "./recorder";

export class Snapshot {
  /** The memory of an earlier outline, for the next look to take over if it makes a new one too. */
  private spare: Storage | undefined = undefined;
  /** Whether the next look may add to this outline. Only one look may. */
  private isOpen = true;
  /** Equal words mean equal values only in the same buffer, and with the same classes registered. */
  private readonly host: Host;
  private readonly revision = classRevision();
  /** The nodes that `complete` makes. */
  private changed: Int32Array;

  private constructor(
    heap: Heap,
    private readonly graph: Graph,
    before: Outline | undefined,
    twins: Int32Array | undefined,
  ) {
    const { outline, root, order } = graph;
    const { values } = outline;
    this.host = heap.backing;
    const changed = new Int32Array(outline.nodeCount - root);
    let count = 0;
    for (let index = 0; index < order.length; index++) {
      const node = order[index];
      if (node < root) continue;
      const twin = twins === undefined ? NONE : twins[node - root];
      if (twin !== NONE) values[node] = before!.values[twin];
      else if (outline.layoutOf(node).kind !== STRING) changed[count++] = node;
      else values[node] ??= readString(heap, outline.field(node, NODE_SOURCE));
    }
    this.changed = startOf(changed, count);
  }

  /** The caller keeps writers out of `heap`. No node of `previous` is changed, in case the script is stopped. */
  static begin(heap: Heap, selection: unknown, previous: Snapshot | undefined): Snapshot {
    if (previous !== undefined) return previous.tryToExtend(heap, selection) ?? previous.renew(heap, selection);
    const outline = new Outline();
    return new Snapshot(heap, finishGraph(outline, record(heap, selection, outline)), undefined, undefined);
  }

  /** Adds what has changed to this outline, while most of that is in use and most of the selection is intact. */
  private tryToExtend(heap: Heap, selection: unknown): Snapshot | undefined {
    const { outline, order, reached, size } = this.graph;
    if (this.host !== heap.backing || this.revision !== classRevision()) return undefined;
    if (!this.isOpen || outline.size > 2 * size) return undefined;
    this.isOpen = false;
    const intact = new IntactNodes(heap, outline, order);
    if (!intact.areMost) return undefined;
    outline.releaseValues(reached);
    outline.indexBlocks();
    const graph = finishGraph(outline, record(heap, selection, outline, intact));
    const twins = findTwins(graph, this.graph);
    return twins && new Snapshot(heap, graph, outline, twins);
  }

  private renew(heap: Heap, selection: unknown): Snapshot {
    const before = this.graph.outline;
    const outline = new Outline(this.spare, this.graph.order.length);
    this.spare = undefined;
    const graph = finishGraph(outline, record(heap, selection, outline));
    outline.trim();
    const snapshot = new Snapshot(heap, graph, before, findTwins(graph, this.graph));
    // A selection that has changed throughout is likely to do so again.
    snapshot.isOpen = 4 * snapshot.changed.length <= 3 * graph.order.length;
    if (before.size <= 4 * graph.size)
      snapshot.spare = { nodes: before.nodes, words: before.words, floats: before.floats, edges: before.edges };
    return snapshot;
  }

  /** Makes the parts that have changed, which needs no lock, and returns the snapshot's value. */
  complete(): unknown {
    const { outline, root } = this.graph;
    build(outline, this.changed);
    this.changed = NO_WORDS;
    return (outline.values[root] as unknown[])[0];
  }
}
