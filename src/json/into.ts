/** Parsing into a heap that exists already. */
import { requireHolder } from "../api/arguments";
import { toWrapper } from "../api/values";
import { isObject } from "../copy/classify";
import type { Draft } from "../copy/drafts";
import { checkWritable } from "../operations/gate";
import { write } from "../operations/read-write";
import { whenIdle } from "../operations/transactions";
import type { AbortSignalLike } from "../platform-types";
import type { Heap } from "../state/heap";
import { addressOf, type Holder } from "../state/holder";
import { Limit } from "../sync/limit";
import { REF } from "../values/slots";
import { type Adopt, Move, wrapUnlinked } from "../wrappers/moving-in";

/** Up to this length, setting up a parser and a draft takes longer than `JSON.parse` and a copy do. */
const LONGEST_SMALL_TEXT = 4096;
const MAY_BE_UNSAFE_INTEGER = /\d{16}/;

let decoder: TextDecoder | undefined;

/** The holder of the `into` option, once it is known that its heap takes a value and that no option would make another. */
export function checkInto(into: unknown, heapOptions: Record<string, unknown>): Holder {
  const holder = requireHolder(into, "the into option");
  for (const name in heapOptions) {
    if (heapOptions[name] === undefined) continue;
    throw new TypeError(`${name} is for a new heap, and cannot be given beside into, whose heap exists already.`);
  }
  addressOf(holder);
  if (holder.heap.frozen || holder.heap.backing.readOnly) checkWritable(holder.heap);
  return holder;
}

/** Undefined unless `json` is a small object or array. The parser then reads it, or says what is wrong with it. */
export function trySmallDocument(holder: Holder, json: unknown, bigints?: boolean): object | undefined {
  const isText = typeof json === "string";
  if (!((isText ? json.length : (json as ArrayBuffer | undefined)?.byteLength)! <= LONGEST_SMALL_TEXT))
    return undefined;
  let value: unknown;
  try {
    const text = isText ? json : (decoder ??= new TextDecoder("utf-8", { fatal: true })).decode(json as ArrayBuffer);
    if (!bigints || !MAY_BE_UNSAFE_INTEGER.test(text)) value = JSON.parse(text);
  } catch {
    return undefined;
  }
  return isObject(value) ? toWrapper(holder.wrapper, value) : undefined;
}

function adoptUnlinked(heap: Heap, _block: number, adopt: Adopt): object {
  const [root, high] = adopt(heap);
  return wrapUnlinked(heap, root, high - REF);
}

function link(holder: Holder, move: Move, limit: Limit): object {
  return move.run((adopt) => write(holder, adoptUnlinked, adopt, 0, limit), limit);
}

/** Moves a draft into the heap of `holder`, and returns the wrapper of its value. */
export function wrapDraft(holder: Holder, draft: Draft): object {
  const move = new Move(holder, draft);
  try {
    return link(holder, move, new Limit(holder.heap.lockTimeout));
  } finally {
    move.end();
  }
}

/** As `wrapDraft`, but it waits for the lock without blocking the thread. The wrapper is in a box: see `unboxed`. */
export async function wrapDraftLater(holder: Holder, draft: Draft, signal?: AbortSignalLike): Promise<[object]> {
  const limit = new Limit(holder.heap.lockTimeout, true, signal);
  const move = new Move(holder, draft);
  const check = (): void => void addressOf(holder);
  try {
    return await whenIdle(holder.heap, limit, check, (): [object] => [link(holder, move, limit)]);
  } finally {
    move.end();
  }
}
