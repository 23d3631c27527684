/** Journaled writes to blocks. Each may need room for the journal, and so may throw OutOfMemoryError. */
import { reserveJournal } from "./allocator";
import { FLAG } from "./blocks";
import { RUN } from "./header";
import { append, swapSlots } from "./journal";
import { FILTER_SIZE, type Memory } from "./memory";

/** Lets the word at `address` be changed. */
export function remember(memory: Memory, address: number): void {
  if (address >= memory.freshTop || (address >= memory.freshRun && address < memory.words[RUN])) return;
  const { recorded } = memory;
  const cacheIndex = (address & (FILTER_SIZE - 1)) << 1;
  if (recorded[cacheIndex] === address && recorded[cacheIndex + 1] === memory.epoch) return;
  reserveJournal(memory);
  append(memory.words, address, memory.words[address]);
  recorded[cacheIndex] = address;
  recorded[cacheIndex + 1] = memory.epoch;
}

export function setWord(memory: Memory, address: number, value: number): void {
  remember(memory, address);
  memory.words[address] = value;
}

export function setPair(memory: Memory, address: number, low: number, high: number): void {
  remember(memory, address);
  remember(memory, address + 1);
  const { words } = memory;
  words[address] = low;
  words[address + 1] = high;
}

export function setFloat(memory: Memory, address: number, value: number): void {
  remember(memory, address);
  remember(memory, address + 1);
  memory.floats[address >> 1] = value;
}

export function setFlag(memory: Memory, block: number, on: boolean): void {
  // The journal's growth can change another bit of this header, so it is read afterwards.
  remember(memory, block);
  memory.words[block] = (memory.words[block] & ~FLAG) | (on ? FLAG : 0);
}

/** Moves `count` slots. The slots that they cover move to the vacated places, in some order. */
export function moveSlots(memory: Memory, from: number, to: number, count: number): void {
  if (count === 0 || from === to) return;
  reserveJournal(memory);
  const last = 2 * (count - 1);
  if (to < from) swapSlots(memory, to, 2, from, 2, count);
  else swapSlots(memory, to + last, -2, from + last, -2, count);
}

export function reverseSlots(memory: Memory, first: number, count: number): void {
  reserveJournal(memory);
  swapSlots(memory, first, 2, first + 2 * (count - 1), -2, count >> 1);
}
