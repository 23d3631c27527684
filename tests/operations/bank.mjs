// Tellers move money and auditors count it, while both are killed at random. A transfer follows from its desk and its
// number alone, so the count of commits at each desk tells exactly what every balance must be.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import {
  closeObjectBuffer,
  collect,
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  memoryStats,
  scan,
  scope,
  toLazy,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { KB, times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { advance, count, createCounter, startWorker, until } from "../support/workers.cjs";

const ACCOUNTS = 16;
const OPENING_BALANCE = 1000;
const DESKS = 2;
const AUDITORS = 2;
const RECEIPTS_KEPT = 100;
/** A heap grows only early in its life, so a new one is opened this often. */
const KILLS_PER_BANK = 20;
/**
 * In ms: how long the survivors of a death may take to go on. The median must hold on a busy or emulated machine, and is a
 * tenth of the lock's time-out. Only a soak has the machine to itself, and holds each death to a limit.
 */
const [MOST_MEDIAN_STALL, MOST_STALL] = [3000, process.env.SOAK ? 1000 : Infinity];

function transferOf(desk, number) {
  const { below } = seededRandom(number * DESKS + desk);
  return { from: below(ACCOUNTS), to: below(ACCOUNTS), amount: 1 + below(100) };
}

const receiptKey = (desk, number) => `receipt ${number} of desk ${desk}`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function transfer(bank, desk) {
  const number = ++bank.commits[desk];
  const { from, to, amount } = transferOf(desk, number);
  const source = bank.accounts[from];
  source.balance -= amount;
  if (source.history.push({ amount, note: `sent to account ${to}` }) > 8) source.history.splice(0, 6);
  source[`passing key ${number % 5}`] = number;
  delete source[`passing key ${(number + 2) % 5}`];
  bank.receipts.set(receiptKey(desk, number), { amount, source });
  bank.receipts.delete(receiptKey(desk, number - RECEIPTS_KEPT));
  bank.accounts[to].balance += amount;
  return number;
}

/** Writes outside any transaction, each of which must be whole or absent. */
function doPaperwork(bank, random) {
  const page = "p".repeat(random.below(KB));
  if (bank.archive.push(page, page.length) > 3000) bank.archive.splice(0, 2000);
  const draft = { page };
  draft.self = draft;
  bank.draft = draft;
  if (random.below(500) === 0) collect(bank);
}

export function teller(buffer, desk, acknowledged, seed) {
  const bank = loadObjectBuffer(buffer);
  const random = seededRandom(seed);
  const abandon = () => (transfer(bank, desk), assert.fail());
  for (;;) {
    scope(() => {
      Atomics.store(
        acknowledged,
        0,
        transaction(bank, () => transfer(bank, desk)),
      );
      doPaperwork(bank, random);
      if (random.below(50) === 0) assert.throws(() => transaction(bank, abandon), assert.AssertionError);
    });
  }
}

/** Most of this is one long read-only transaction, so that is where an auditor mostly dies. */
export function auditor(buffer, audits, stop) {
  const bank = loadObjectBuffer(buffer);
  const { accounts } = bank;
  const total = (list) => sum(list.map((account) => account.balance));
  const scanned = (found = 0) => (scan(accounts, (account) => void (found += account.balance)), found);
  const readAtLeisure = () => {
    const commits = toPlain(bank.commits);
    const totals = [scanned(), total(toLazy(accounts)), sum(times(ACCOUNTS, (index) => accounts[index].balance))];
    for (const { source } of bank.receipts.values()) assert.ok(accounts.includes(source));
    assert.deepEqual(toPlain(bank.commits), commits);
    return totals;
  };
  while (count(stop) === 0) {
    scope(() => {
      const totals = [scanned(), total(toPlain(accounts)), transaction(bank, () => total(accounts))];
      totals.push(...transaction(bank, readAtLeisure, { readOnly: true }));
      assert.deepEqual(new Set(totals), new Set([ACCOUNTS * OPENING_BALANCE]));
    });
    advance(audits);
  }
}

function checkBooks({ commits, accounts, receipts, archive }) {
  const balances = times(ACCOUNTS, () => OPENING_BALANCE);
  commits.forEach((last, desk) => {
    for (let number = 1; number <= last; number++) {
      const { from, to, amount } = transferOf(desk, number);
      balances[from] -= amount;
      balances[to] += amount;
      if (number > last - RECEIPTS_KEPT) assert.ok(receipts.get(receiptKey(desk, number)).source === accounts[from]);
    }
  });
  assert.deepEqual(
    accounts.map((account) => account.balance),
    balances,
  );
  assert.equal(receipts.size, sum(commits.map((last) => Math.min(last, RECEIPTS_KEPT))));
  for (let index = 0; index < archive.length; index += 2) assert.equal(archive[index], "p".repeat(archive[index + 1]));
}

/** Where a bank's heap and counters are, and what its staff run in. */
const IN_THREADS = {
  createBank: (value) => createObjectBuffer(value, { size: 16 * KB }),
  createCounter,
  start: (bank, name, args) => startWorker(import.meta.url, name, [getUnderlyingArrayBuffer(bank), ...args]),
};

/** Runs one bank through `kills` deaths. Gives the time that the survivors took to go on after each. */
async function runOneBank(kills, random, place) {
  const closed = { commits: null, accounts: null, receipts: null, archive: null, draft: null };
  const bank = place.createBank(closed);
  const usedWhenClosed = memoryStats(bank).used;
  Object.assign(bank, {
    commits: times(DESKS, () => 0),
    accounts: times(ACCOUNTS, () => ({ balance: OPENING_BALANCE, history: [] })),
    receipts: new Map(),
    archive: [],
  });
  const start = (name, ...args) => place.start(bank, name, args);
  const stop = place.createCounter();
  // The desks past those of the tellers are the auditors'.
  const acknowledged = times(DESKS + AUDITORS, place.createCounter);
  const hire = (desk) =>
    desk < DESKS
      ? start("teller", desk, acknowledged[desk], random.below(2 ** 32))
      : start("auditor", acknowledged[desk], stop);
  const advancing = (counters) => {
    // One step may have been finished before the kill, and only not yet counted.
    const targets = counters.map((counter) => count(counter) + 2);
    return until(() => counters.every((counter, index) => count(counter) >= targets[index]));
  };
  const staff = times(DESKS + AUDITORS, hire);
  const stalls = [];

  for (let kill = 1; kill <= kills; kill++) {
    await advancing(acknowledged);
    await sleep(random.below(10));
    const desk = random.below(3) === 0 ? DESKS + random.below(AUDITORS) : random.below(DESKS);
    const killedAt = performance.now();
    await staff[desk].kill();
    // The main thread leaves the heap alone here, so the survivors have to notice by themselves.
    await advancing(acknowledged.filter((_, other) => other !== desk));
    stalls.push(Math.round(performance.now() - killedAt));
    const unacknowledged = desk < DESKS ? scope(() => bank.commits[desk]) - count(acknowledged[desk]) : 0;
    assert.ok(unacknowledged === 0 || unacknowledged === 1, `${unacknowledged} commits were not acknowledged.`);
    verify(bank);
    staff[desk] = hire(desk);
  }

  advance(stop);
  await Promise.all(staff.map(({ kill, result }, desk) => (desk < DESKS ? kill() : result)));
  checkBooks(toPlain(bank));
  Object.assign(bank, closed);
  collect(bank);
  assert.equal(memoryStats(bank).used, usedWhenClosed, "the dead left memory behind");
  verify(bank);
  closeObjectBuffer(bank);
  return stalls;
}

export async function runBank(kills, seed, place = IN_THREADS) {
  const random = seededRandom(seed);
  const stalls = [];
  while (stalls.length < kills) {
    const latest = await runOneBank(Math.min(KILLS_PER_BANK, kills - stalls.length), random, place);
    assert.ok(Math.max(...latest) < MOST_STALL, `The survivors took ${latest.join(", ")} ms to go on.`);
    stalls.push(...latest);
  }
  stalls.sort((a, b) => a - b);
  const [medianStall, longestStall] = [stalls[(kills - 1) >> 1], stalls.at(-1)];
  assert.ok(
    medianStall < MOST_MEDIAN_STALL,
    `After half of the deaths, the survivors took ${medianStall} ms or more to go on.`,
  );
  return { kills, medianStall, longestStall };
}
