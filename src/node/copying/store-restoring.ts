/** Making a store from the parts of another. */
import { HASH_SEED } from "../../seam/files";
import type { Host } from "../../seam/heaps";
import { makeDistinct } from "../../seam/private-copies";
import * as Seam from "../../store/for-files";
import type { Store } from "../../store/types";
import { headerOf } from "../files/heap-format";
import type { Part } from "../files/store-format";

/** Entries that are restored together evict in the exact order of use, but all take room in the engine's own heap. */
const BYTES_AT_ONCE = 64 * 2 ** 20;

export interface NewStore {
  readonly store: Store;
  readonly hosts: Host[];
  readonly settings: Seam.StoreSettings;
}

export function newStore(settings: Seam.StoreSettings, shared: boolean): NewStore {
  const hosts = Seam.newShardHosts(settings, shared);
  return { store: Seam.createStoreIn(hosts, settings), hosts, settings };
}

/** An unshared store that puts each key in the same shard as the store does whose first shard is `model`. */
export function newStoreLike(settings: Seam.StoreSettings, model: ArrayBufferLike): NewStore {
  const { store, hosts } = newStore(settings, false);
  store.close();
  headerOf(hosts[0].buffer).set(headerOf(model).subarray(HASH_SEED, HASH_SEED + 2), HASH_SEED);
  // For the header's checksum.
  makeDistinct(hosts[0].buffer);
  return { store: Seam.openStoreIn(hosts), hosts, settings };
}

/** The parts of a store of which `copies` are the shards, each with the size of its shard. */
export function* partsOf(copies: Host[]): Generator<[part: Part, bytes: number]> {
  for (const { buffer } of copies) makeDistinct(buffer);
  const store = Seam.openStoreIn(copies);
  try {
    for (const [index, { buffer }] of copies.entries()) {
      yield [{ settings: Seam.settingsOf(store), entries: Seam.dumpShard(store, index) }, buffer.byteLength];
    }
  } finally {
    store.close();
  }
}

/** Fills the store that `create` makes for the settings of `parts`. */
export function restore(
  parts: Iterable<[part: Part, bytes: number]>,
  create: (settings: Seam.StoreSettings) => NewStore,
): NewStore {
  let made: NewStore | undefined;
  let waiting: Seam.DumpedEntry[][] = [];
  let waitingBytes = 0;
  for (const [{ settings, entries }, bytes] of parts) {
    made ??= create(settings);
    waiting.push(entries);
    if ((waitingBytes += bytes) < BYTES_AT_ONCE) continue;
    Seam.restoreEntries(made.store, waiting.flat());
    [waiting, waitingBytes] = [[], 0];
  }
  Seam.restoreEntries(made!.store, waiting.flat());
  return made!;
}
