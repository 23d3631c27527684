// Every method of every kind of wrapper, inside read-only transactions that several threads hold at once.
import assert from "node:assert/strict";
import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  loadObjectBuffer,
  toPlain,
  transaction,
  verify,
} from "objectheap";
import { times } from "../support/data.cjs";
import { methodsOf, outcome, snapshot } from "../support/snapshot.cjs";
import { advance, blockUntil, createCounter, reached, startWorker } from "../support/workers.cjs";

const THREADS = 3;
const CHANGES = /^(push|pop|shift|unshift|splice|fill|copyWithin|reverse|sort|set.*|add|delete|clear|getOrInsert.*)$/;

const KINDS = [
  [Array, () => [3, { a: 1 }, , [4]]],
  [Array, () => Object.assign([3, { a: 1 }], { 1100: [4] })],
  [Map, () => new Map([[2, { a: 1 }]])],
  [Set, () => new Set([1, { a: 1 }])],
  [Date, () => new Date(1e12)],
];

function argumentsFor(method) {
  if (/^(every|some|filter|find.*|flatMap|forEach|map|reduce.*|.*[sS]ort.*)$/.test(method)) return [() => 0];
  if (/^(union|intersection|.*ifference|is.*)$/.test(method)) return [new Set([1, 9])];
  if (method.endsWith("Computed")) return [1, () => 2];
  if (method.includes("toPrimitive")) return ["number"];
  return method.startsWith("toLocale") ? [] : [1];
}

const methodCalls = KINDS.flatMap(([type, make]) =>
  methodsOf(type).map((method) => {
    const name = String(method);
    const use = (subject) => {
      const result = subject[method](...argumentsFor(name));
      return typeof result?.next === "function" ? [...result] : result;
    };
    return { name: `${type.name} ${name}`, make, use, changes: CHANGES.test(name) };
  }),
);

const operators = [
  [false, (subject) => [Object.entries(subject), { ...subject }, JSON.stringify(subject), 0 in subject]],
  [false, (subject) => Object.getOwnPropertyDescriptors(subject)],
  [true, (subject) => (subject[0] = 9)],
  [true, (subject) => (subject.added = {})],
  [true, (subject) => delete subject[1]],
  [true, (subject) => Object.defineProperty(subject, 1, { value: 9 })],
].flatMap(([changes, use]) =>
  [KINDS[0][1], () => ({ 0: 3, 1: { a: 1 } })].map((make) => ({ name: String(use), make, use, changes })),
);

/** Each has a subject of its own, so that it makes its wrappers under the shared lock. */
const USES = [...methodCalls, ...operators];
const makeSubjects = () => USES.map(({ make }) => make());

export function useAll(buffer, arrivals, done, unlinked) {
  const root = loadObjectBuffer(buffer);
  const run = () =>
    USES.map(({ name, make, use, changes }, index) => {
      // No thread goes on until all have got this far, which they could not if a method wanted the lock to itself.
      advance(arrivals);
      blockUntil(arrivals, THREADS * (index + 1));
      const subject = root.subjects[index];
      if (changes) assert.throws(() => use(subject), { name: "ReadOnlyError" }, name);
      else
        assert.deepEqual(snapshot([name, outcome(() => use(subject))]), snapshot([name, outcome(() => use(make()))]));
      return subject;
    });
  const subjects = transaction(root, run, { readOnly: true });
  advance(done);
  blockUntil(unlinked);
  assert.deepEqual(toPlain(subjects), makeSubjects());
  return subjects.length;
}

/** The readers' wrappers must also keep their values once a writer has unlinked them. Gives the uses of each thread. */
export async function useAllTogether() {
  const root = createObjectBuffer({ subjects: makeSubjects() });
  const [arrivals, done, unlinked] = times(3, createCounter);
  const args = [getUnderlyingArrayBuffer(root), arrivals, done, unlinked];
  const results = Promise.all(times(THREADS, () => startWorker(import.meta.url, "useAll", args).result));
  await Promise.race([reached(done, THREADS), results]);
  root.subjects = null;
  root.subjects = times(1000, (id) => ({ id }));
  advance(unlinked);
  const counts = await results;
  verify(root);
  return counts;
}
