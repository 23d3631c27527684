/** Options that a function does not know. Released programs may pass extra keys, so these warn and never throw. */
import { MOST_CAUSES, warnOnce } from "./warnings";

/** What other libraries, and other functions of this one, call an option. The first that a function knows is meant. */
const OTHER_NAMES: readonly (readonly [meant: string, ...others: string[]])[] = [
  ["maxEntries", "max", "maxkeys", "maxitems", "maxcount", "capacity", "limit", "size", "entries", "lrusize"],
  ["maxBytes", "maxsize", "maxmemory", "maxbytelength", "mapsize", "memory", "bytes"],
  ["maxSize", "max", "maxbytes", "maxbytelength", "maxmemory", "mapsize", "limit"],
  ["size", "initialsize", "bytelength", "capacity", "bytes", "length"],
  ["ttl", "maxage", "stdttl", "expires", "expiresin", "expire", "expiry", "expirationttl", "life", "lifetime", "px"],
  ["staleAfter", "stale", "staletime", "allowstale", "stalewhilerevalidate", "refreshthreshold", "revalidate"],
  ["onEvict", "dispose", "disposeafter", "oneviction", "onexpire", "ondelete"],
  ["name", "namespace", "id"],
  ["shards", "partitions", "segments", "concurrency"],
  ["timeout", "locktimeout", "wait", "maxwait", "deadline"],
  ["lockTimeout", "timeout"],
  ["signal", "abort", "abortsignal", "abortcontroller", "controller", "canceltoken"],
  ["readOnly", "read", "immutable", "frozen"],
  ["shared", "usesharedarraybuffer", "sharedarraybuffer", "sab"],
  ["initialValue", "value", "initial", "default", "defaults", "defaultvalue"],
  ["limit", "count", "pagesize", "take", "max"],
  ["count", "limit", "max"],
  ["match", "pattern", "filter", "glob", "prefix"],
  ["olderThan", "maxage", "age", "ttl"],
  ["lines", "jsonl", "ndjson", "jsonlines"],
  ["space", "indent", "spaces", "pretty"],
  ["onProgress", "progress"],
];

const LONGEST_NAME = 40;

/** The keys that were reported, by function. A loop that repeats a mistake then builds no text. */
const reported = new Map<string, Set<string>>();
let reportedCount = 0;

function plainly(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, "");
}

/** How many letters must be added, dropped, changed or swapped with the next, to make one word of the other. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
  }
  return rows[a.length][b.length];
}

/** The one of `known` that a user most likely meant by `key`. */
export function meantOption(key: string, known: readonly string[]): string | undefined {
  if (key.length > LONGEST_NAME) return undefined;
  const given = plainly(key).replace(/(?<=.{3})ms$/, "");
  const slips = (name: string): number =>
    Math.min(distance(plainly(key), plainly(name)), distance(given, plainly(name)));
  const [nearest] = [...known].sort((a, b) => slips(a) - slips(b));
  if (nearest === undefined || slips(nearest) === 0) return nearest;
  const renamed = OTHER_NAMES.find(
    ([meant, ...others]) => known.includes(meant) && (others.includes(given) || others.includes(plainly(key))),
  );
  return renamed?.[0] ?? (slips(nearest) <= (nearest.length > 6 ? 2 : 1) ? nearest : undefined);
}

function report(options: object, key: string, caller: string, known: readonly string[]): void {
  const keys = reported.get(caller);
  if (keys?.has(key) || reportedCount >= MOST_CAUSES || !Object.hasOwn(options, key)) return;
  reported.set(caller, (keys ?? new Set<string>()).add(key));
  reportedCount++;
  const meant = meantOption(key, known);
  const advice = meant === undefined ? `Its options are: ${known.join(", ")}.` : `Did you mean "${meant}"?`;
  const shown = JSON.stringify(key.slice(0, LONGEST_NAME));
  warnOnce(`option ${shown} of ${caller}`, `${caller} has no option ${shown}, and ignores it. ${advice}`);
}

/** Warns once for each key of `options` that is not `known`. It reads no value. On a hot path, keep `known` constant. */
export function warnOfUnknownOptions(options: object, caller: string, known: readonly string[]): void {
  try {
    for (const key in options) {
      let index = 0;
      while (index < known.length && known[index] !== key) index++;
      if (index === known.length) report(options, key, caller, known);
    }
  } catch {
    // A Proxy may refuse to list its keys, and still give its options.
  }
}
