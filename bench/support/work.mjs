// The loops that objectheap and its peers all run. Each returns a sum of what it read, for checking.
import { list, record } from "./data.mjs";

let copies = 0;

/**
 * A copy of a function that uses no outer variable. The engine optimises each function for the values it has met, so a
 * loop shared between wrappers and plain objects would slow the plain ones.
 */
export function unshared(fn) {
  return new Function(`"use strict"; return ${fn}; // ${copies++}`)();
}

/** How many fields one call of a loop reads or writes. */
export const STEPS = 16_384;

/** The loops move between 64 objects, so that no engine hoists the read and no cache of one value answers it. */
export const fewRecords = () => list(64, (i) => record(1000 + i));

export const fieldLoops = {
  readNumber: (items, steps) => {
    let sum = 0;
    for (let i = 0; i < steps; i++) sum += items[i & 63].score;
    return sum;
  },
  readInTurn: (items, steps) => {
    let sum = 0;
    for (let i = 0; i < steps; i += 2) sum += items[i & 63].score + items[(i + 1) & 63].id;
    return sum;
  },
  writeNumber: (items, steps) => {
    for (let i = 0; i < steps; i++) items[i & 63].score = i + 0.5;
    return items[0].score + items[63].score;
  },
  readString: (items, steps) => {
    let sum = 0;
    for (let i = 0; i < steps; i++) sum += items[i & 63].name.charCodeAt(8);
    return sum;
  },
  readChild: (items, steps) => {
    let sum = 0;
    for (let i = 0; i < steps; i++) sum += items[i & 63].pos.x;
    return sum;
  },
};

/** Proxies whose traps do nothing: the least that a property of any Proxy can cost. */
export function emptyProxies() {
  const handler = { get: () => 1, set: () => true };
  return list(64, () => new Proxy({}, handler));
}

export function sumRecords(records) {
  let sum = 0;
  for (const record of records) sum += record.score + record.pos.x;
  return sum;
}

/** Reads every value, knowing nothing of the keys. */
export function visit(value) {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object") return Number(value);
  let sum = 0;
  if (Array.isArray(value)) for (const item of value) sum += visit(item);
  else for (const key of Object.keys(value)) sum += visit(value[key]);
  return sum;
}

export function follow(value, path) {
  for (const key of path) value = value[key];
  return value;
}
