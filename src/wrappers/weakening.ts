/**
 * Lets the engine collect wrappers. A WeakRef and a finalizer cost more than the wrapper itself, and most of a large
 * batch are garbage already. So those share them in groups, and the groups that outlive a collection are then split.
 */
import { USED } from "../memory/header";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { type Holder, WeakHolder } from "../state/holder";
import { letGo } from "../reclaim/letting-go";

const GROUP_SIZE = 64;
const LARGE_BATCH = 16 * GROUP_SIZE;

/** Called when a collection has made this thread let go of values in a heap. */
type Listener = (heap: Heap) => void;

export function createWeakener(onLetGo: Listener): (heap: Heap, holders: Holder[]) => void {
  const finalizers = new FinalizationRegistry<WeakHolder[]>((members) => {
    const { heap } = members[0];
    for (const weak of members) if (heap.wrappers.byAddress.get(weak.address) === weak) letGo(weak);
    onLetGo(heap);
  });
  const afterCollection = new FinalizationRegistry<WeakRef<Holder[]>[]>((groups) => {
    for (const group of groups) group.deref()?.forEach((holder) => holder.address !== 0 && join([holder]));
  });

  /** Each member keeps its group alive, and so the others too. */
  function join(group: Holder[]): WeakRef<Holder[]> {
    const ref = new WeakRef(group);
    const members = group.map((holder, index) => {
      holder.group = group;
      holder.weak = new WeakHolder(holder, ref, index);
      holder.heap.wrappers.byAddress.set(holder.address, holder.weak);
      return holder.weak;
    });
    finalizers.register(group, members);
    return ref;
  }

  return (heap, holders) => {
    // A group keeps dropped neighbours for one more collection, which a heap that is filling may not be able to wait for.
    const mayGroup = holders.length >= LARGE_BATCH && 4 * heap.words[USED] < largestRoom(heap);
    const groups: WeakRef<Holder[]>[] = [];
    let group: Holder[] = [];
    for (const holder of holders) {
      if (holder.address === 0) continue;
      if (holder.weak !== undefined) heap.wrappers.byAddress.set(holder.address, holder.weak);
      else if (!mayGroup || holder.address === heap.root) join([holder]);
      else group.push(holder);
      if (group.length < GROUP_SIZE) continue;
      groups.push(join(group));
      group = [];
    }
    if (group.length > 0) groups.push(join(group));
    if (groups.length > 0) afterCollection.register({}, groups);
  };
}
