/**
 * A draft is a private heap in which a value is built for another heap, its target, with no lock. It has the target's
 * hash seed and format, and frees nothing, so its blocks can be moved into the target as they lie.
 */
import { sizeIn } from "../memory/blocks";
import {
  CAPACITY,
  FIRST_BLOCK,
  FORMAT,
  FORMAT_VERSION,
  HASH_SEED,
  JOURNAL,
  JOURNAL_START,
  TOP,
} from "../memory/header";
import { dropViews, largestBytes } from "../memory/memory";
import { bytesFor } from "../memory/sizes";
import { perThread } from "../per-thread";
import { giveNotice } from "../reclaim/old-versions";
import { noteUnusedBuffer } from "../reclaim/prompting";
import { growBuffer, newBuffer } from "../reclaim/system-limits";
import { Heap } from "../state/heap";
import type { Holder } from "../state/holder";
import type { Listed } from "../state/large-copies";
import { undoable } from "../state/savepoints";
import type { KeyList } from "../state/shape-cache";
import type { Host } from "../sync/attachment";
import { allowsFormat2, tryFormat2 } from "../sync/format-version";
import { makeDirty } from "../sync/lock";
import { newLargeObject } from "../values/large-objects";
import { newShapedObject } from "../values/objects";
import { KeyListSearch, retainShape } from "../values/shape-sharing";
import { isRecent } from "../values/strings";
import type { TooLarge } from "./allowance";
import { type DraftedFor, stageValues } from "./copy-in";

const FIRST_BYTES = bytesFor(1 << 16);
/** The target's shape is compared key by key under the lock, which for this many takes a few milliseconds. */
const MOST_SHARED_KEYS = 100_000;
/** In place of the serial of a list of keys that has no block in the target. */
const SEEN = -1;

/** The buffer of the last draft, wiped, until the engine collects it. `maxBytes` is what was asked for. */
const spare = perThread("spare draft", () => ({
  buffer: undefined as WeakRef<ArrayBufferLike> | undefined,
  maxBytes: 0,
  isShared: false,
}));

export class Draft implements DraftedFor {
  readonly heap: Heap;
  /** The words of the slots that were built. Each owns one reference. */
  slots: number[] = [];
  /** A holder for each reference to a value that the target has already. Such a slot has the negative of the address. */
  readonly older: Holder[] = [];
  listed: Listed | undefined = undefined;
  /** For each large shape that the target may have too, the search for it there. */
  readonly wideShapes = new Map<number, KeyListSearch>();
  /** The long texts, by their blocks, and the words of those texts that the target seems to have already. */
  readonly longTexts = new Map<number, string>();
  repeatedWords = 0;
  private readonly firstSeen: KeyList[] = [];
  private readonly maxBytes: number;
  private readonly firstLength: number;

  constructor(readonly target: Heap) {
    giveNotice(target);
    const { sharing, withoutOlderUsers } = target.backing;
    // A view of a resizable ArrayBuffer is of another type to the engine, and would slow all code that shared heaps use.
    const isShared = sharing !== undefined;
    const wanted = Math.max(FIRST_BYTES, largestBytes(target));
    const kept = spare.maxBytes >= wanted && spare.isShared === isShared ? spare.buffer?.deref() : undefined;
    const buffer = kept ?? newBuffer(FIRST_BYTES, wanted, isShared);
    this.maxBytes = kept ? spare.maxBytes : wanted;
    this.firstLength = buffer.byteLength;
    spare.buffer = undefined;
    const host: Host = {
      buffer,
      maxBytes: Math.min(wanted, buffer.maxByteLength ?? FIRST_BYTES),
      grow: (bytes) => growBuffer(buffer, bytes),
      sharing,
      withoutOlderUsers: withoutOlderUsers && ((raise) => tryFormat2(target) && raise()),
    };
    const header = new Int32Array(buffer, 0, FIRST_BLOCK);
    header[CAPACITY] = FIRST_BYTES / 4;
    header[JOURNAL] = JOURNAL_START;
    header[TOP] = FIRST_BLOCK;
    header.set([target.seedLow, target.seedHigh], HASH_SEED);
    header[FORMAT] = allowsFormat2(target) ? FORMAT_VERSION : 1;
    this.heap = new Heap(host, target.wrap);
    this.heap.quiet = true;
    Object.assign(this.heap.tuning, target.tuning);
  }

  /** The words that its blocks take. */
  get size(): number {
    return this.heap.words[TOP] - FIRST_BLOCK;
  }

  /** As `newLargeObject`, but keys that this thread has stored in the target before are given a shape at once. */
  newWideObject(keys: string[], className: string | undefined): number {
    const { heap, target } = this;
    if (keys.length > MOST_SHARED_KEYS || !allowsFormat2(heap)) return newLargeObject(heap, keys, className);
    const search = new KeyListSearch(target, keys, className);
    if (search.list.serial === 0) {
      this.firstSeen.push(search.list);
      return newLargeObject(heap, keys, className);
    }
    const shape = retainShape(heap, keys, className);
    this.wideShapes.set(shape, search);
    return newShapedObject(heap, shape);
  }

  /** The target is read with no lock, so the count only guides how the draft is moved. */
  noteLongText(block: number, text: string): void {
    if (this.longTexts.has(block)) return;
    this.longTexts.set(block, text);
    if (isRecent(this.target, text)) this.repeatedWords += sizeIn(this.heap.words[block]);
  }

  /** Keeps the buffer for the next draft. It is wiped, as spare slots and padding would carry this value into that one. */
  discard(): void {
    const { words, backing, shapes } = this.heap;
    if (words.length === 0) return;
    dropViews(this.heap);
    shapes.clear();
    this.longTexts.clear();
    for (const list of this.firstSeen) list.serial ||= SEEN;
    words.fill(0, 0, words[CAPACITY]);
    noteUnusedBuffer(backing.buffer.byteLength - this.firstLength);
    spare.maxBytes = this.maxBytes;
    spare.isShared = backing.sharing !== undefined;
    spare.buffer = new WeakRef(backing.buffer);
  }
}

function stageInDraft(heap: Heap, _block: number, draft: Draft, { values, where }: TooLarge): void {
  draft.slots = stageValues(heap, values, where, draft);
}

/** Builds the values that a write gave up on. The caller is in `writeAside`, as their getters may use the target. */
export function build(draft: Draft, copy: TooLarge): void {
  const { heap } = draft;
  draft.listed = copy.listed;
  heap.onWrapper = copy.onWrapper;
  makeDirty(heap);
  undoable(heap, stageInDraft, 0, draft, copy);
}
