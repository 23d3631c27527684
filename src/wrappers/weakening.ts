/**
 * Lets the engine collect wrappers. A WeakRef and a finalizer cost more than the wrapper itself, and most wrappers of a
 * large batch are garbage already. So a batch shares WeakRefs in groups, and a group that outlives a collection is
 * split.
 */
import { USED } from "../memory/header";
import { largestRoom } from "../reclaim/collector";
import type { Heap } from "../state/heap";
import { ALONE, type Group, type Holder, WeakHolder, weakHolderOf } from "../state/holder";
import { letGo } from "../reclaim/letting-go";

const GROUP_SIZE = 64;
const LARGE_BATCH = 16 * GROUP_SIZE;

/** Called when a collection has made this thread let go of values in a heap. */
type Listener = (heap: Heap) => void;

function isStrong(entry: Holder | WeakHolder): entry is Holder {
  return entry.wrapper !== undefined;
}

/** Gives the function that makes weak all the wrappers that a heap has kept for the task. */
export function createWeakener(onLetGo: Listener): (heap: Heap) => void {
  const finalizers = new FinalizationRegistry<WeakHolder | WeakHolder[]>((dead) => {
    const members = Array.isArray(dead) ? dead : [dead];
    const { heap } = members[0];
    // In reverse order, each holder is the last of its page in `byAddress`, which is the cheapest to remove.
    for (const weak of members.reverse()) if (heap.wrappers.byAddress.get(weak.address) === weak) letGo(weak);
    onLetGo(heap);
  });
  const afterCollection = new FinalizationRegistry<WeakRef<Group>[]>((groups) => {
    for (const group of groups) group.deref()?.holders.forEach((holder) => holder.address !== 0 && weakenAlone(holder));
  });

  function weakenAlone(holder: Holder): void {
    const weak = new WeakHolder(holder, new WeakRef(holder), ALONE);
    holder.stage = weak;
    holder.heap.wrappers.byAddress.set(holder.address, weak);
    holder.heap.wrappers.relief.hasNewWrappers = true;
    finalizers.register(holder, weak);
  }

  function weakenTogether(holders: Holder[]): WeakRef<Group> {
    const group: Group = { holders, weak: new Array(holders.length) };
    const target = new WeakRef(group);
    const { wrappers } = holders[0].heap;
    for (let index = 0; index < holders.length; index++) {
      const holder = holders[index];
      wrappers.byAddress.set(holder.address, (group.weak[index] = new WeakHolder(holder, target, index)));
      holder.stage = group;
    }
    wrappers.relief.hasNewWrappers = true;
    finalizers.register(group, group.weak);
    return target;
  }

  return (heap) => {
    const { byAddress, strongPages } = heap.wrappers;
    if (strongPages.size === 0) return;
    // One live wrapper keeps its whole group for one more collection. A heap that is filling cannot wait for that.
    const mayGroup = byAddress.size >= LARGE_BATCH && 4 * heap.words[USED] < largestRoom(heap);
    const groups: WeakRef<Group>[] = [];
    let batch: Holder[] = [];
    for (const page of strongPages) {
      for (const holder of byAddress.valuesIn(page)) {
        if (!isStrong(holder)) continue;
        const weak = weakHolderOf(holder);
        if (weak !== undefined) byAddress.set(holder.address, weak);
        else if (!mayGroup || holder.address === heap.root) weakenAlone(holder);
        else batch.push(holder);
        if (batch.length < (groups.length === 0 ? LARGE_BATCH : GROUP_SIZE)) continue;
        for (let at = 0; at < batch.length; at += GROUP_SIZE)
          groups.push(weakenTogether(batch.slice(at, at + GROUP_SIZE)));
        batch = [];
      }
    }
    batch.forEach(weakenAlone);
    if (groups.length > 0) afterCollection.register({}, groups);
    heap.wrappers.lastStrongPage = -1;
    strongPages.clear();
  };
}
