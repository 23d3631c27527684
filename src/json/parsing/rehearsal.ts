/**
 * Takes the parser down each of its usual paths before a thread's first large text. V8 compiles only the paths that it
 * has seen, and starts again at the first of each other kind: the first literal, escape or cut-off key. Without a
 * rehearsal, that compiling takes several times as long as parsing 20 MB.
 */
import { newHost } from "../../api/hosts";
import { bytesFor } from "../../memory/sizes";
import { emptyHeap, NewHeap } from "./new-heap";
import { Parser } from "./parser";

/** V8 watches a function only after its first several calls. */
const RECORDS = 20;
/** In bytes. Some piece ends inside each kind of token. */
const PIECE = 61;
const ROOM = 1 << 17;

let hasRehearsed = false;

function record(index: number): string {
  const numbers = "[1,-2,-0.5,1e3,12.345678,0.12345678901234567,12345678901,true,false,null,[],{}]";
  const strings = String.raw`"a repeated string","é\n\u00e9","abcde中ж😀\n\u1234 text","a new string ${index}"`;
  const long =
    index % 10 === 9 ? `{${Array.from({ length: 130 }, (_, key) => `"${key}":0`)}}` : `"\\t${"text".repeat(80)}"`;
  return `{"key" : ${numbers} ,\n    "a new key ${index}":[${strings},${strings},1,2,3,4,5,6,7,8,9],"2":${long},"${index % 4}":"short"}`;
}

/** Compiled code is also particular to a kind of buffer, so the rehearsal uses the kind that `model` has. */
export function rehearse(model: NewHeap): void {
  if (hasRehearsed) return;
  hasRehearsed = true;
  const text = new TextEncoder().encode(`[${Array.from({ length: RECORDS }, (_, index) => record(index))}]`);
  const { buffer, maxBytes, sharing } = model.heap.backing;
  const bytes = bytesFor(maxBytes > buffer.byteLength ? 0 : ROOM);
  const target = new NewHeap(emptyHeap(newHost(bytes, bytesFor(ROOM), sharing !== undefined), bytes));
  const parser = new Parser(target, { lines: false, bigints: false });
  for (let at = 0, size; at < text.length; at += size) {
    size = at < text.length / 2 ? PIECE : 16 * PIECE;
    parser.add(text.subarray(at, at + size));
  }
  parser.finish();
}
