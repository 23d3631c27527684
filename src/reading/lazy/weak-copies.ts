/**
 * The copies of earlier tasks. A group lasts while the program has one of its copies, since each copy's origin refers to
 * its group. A group that outlives a collection is split, so that its other copies can go in the next.
 */
import { inBackground } from "../../clock";
import { AddressIndex } from "./address-index";
import { ENTRY_MASK, type Group, GROUP_SHIFT, GROUP_SIZE } from "./groups";

const GROUPS_IN_A_SLICE = 128;

/** Groups that became weak together, and are yet to be split. */
interface Unsplit {
  readonly owner: WeakRef<WeakCopies>;
  readonly groups: WeakRef<Group>[];
}

const afterCollection = new FinalizationRegistry(splitInSlices);

function splitInSlices(unsplit: Unsplit): void {
  const owner = unsplit.owner.deref();
  if (owner === undefined) return;
  for (const group of unsplit.groups.splice(-GROUPS_IN_A_SLICE)) group.deref()?.split();
  if (unsplit.groups.length > 0) inBackground(0, () => splitInSlices(unsplit));
  else owner.dropCollected();
}

export class WeakCopies {
  private groups: WeakRef<Group>[] = [];
  /** It is made when it is needed, as most lazy copies are not read again. */
  private index: AddressIndex | undefined = undefined;

  /** The copies in `added` must have their origins. */
  add(added: Group[]): void {
    const groups = added.map((group) => new WeakRef(group));
    if (this.index !== undefined) added.forEach((group, at) => group.addTo(this.index!, this.groups.length + at));
    this.groups = this.groups.concat(groups);
    afterCollection.register({}, { owner: new WeakRef(this), groups });
  }

  find(block: number, serial: number): object | undefined {
    const place = (this.index ?? this.reindex()).get(block);
    return place < 0 ? undefined : this.groups[place >> GROUP_SHIFT].deref()?.get(place & ENTRY_MASK, block, serial);
  }

  dropCollected(): void {
    this.index = undefined;
    this.groups = this.groups.filter((group) => group.deref() !== undefined);
  }

  private reindex(): AddressIndex {
    this.dropCollected();
    const index = new AddressIndex(this.groups.length * GROUP_SIZE);
    this.groups.forEach((group, number) => group.deref()!.addTo(index, number));
    return (this.index = index);
  }
}
