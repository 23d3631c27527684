import assert from "node:assert/strict";
import fc from "fast-check";
import { closeObjectBuffer, collect, createObjectBuffer, memoryStats, scope, toPlain, verify } from "objectheap";
import { MB } from "../support/data.cjs";
import { outcome, snapshot } from "../support/snapshot.cjs";
import { makePool, realize } from "./arguments.mjs";
import { MODELS } from "./operations.mjs";

/** A write that throws is undone whole, with what the `valueOf` of an earlier argument wrote. A built-in keeps that. */
function writesThenThrows(args) {
  const writer = args.findIndex((arg) => "number" in arg && arg.meddling !== "throw");
  return writer >= 0 && args.slice(writer).some((arg) => arg.meddling === "throw" || typeof arg.value === "bigint");
}

function stepsOf(operations) {
  const steps = Object.entries(operations).map(([name, [weight, , ...parameters]]) => {
    const omitted = name.startsWith(".") ? fc.nat(parameters.length) : fc.constant(0);
    const args = fc
      .tuple(fc.tuple(...parameters), fc.oneof(fc.constant(0), omitted))
      .map(([all, missing]) => all.slice(0, all.length - missing))
      .filter((all) => !writesThenThrows(all))
      // V8 departs from the language when a position's `valueOf` shortens the array that is being filled.
      .filter((all) => name !== ".fill()" || !all.some((arg) => arg.meddling === "clear" || arg.meddling === "remove"));
    return { weight, arbitrary: fc.record({ name: fc.constant(name), args }) };
  });
  return fc.array(fc.oneof(...steps), { maxLength: 40, size: "max" });
}

function openSide(root, initial) {
  root.subject = initial();
  root.pool = makePool();
  return { root, subject: root.subject, iterators: [], calls: [] };
}

/** Runs one step, and gives all that it made visible. Each open iterator then moves on, so it meets every change. */
function observe(side, action, args) {
  side.calls = [];
  const result = outcome(() => {
    const returned = action(side.subject, ...args.map((description) => realize(description, side)));
    if (typeof returned?.next !== "function") return returned;
    side.iterators.push(returned);
    return Object.prototype.toString.call(returned);
  });
  const yielded = side.iterators.map((iterator) => iterator.next()).map(({ value, done }) => [value, done]);
  return snapshot({ root: side.root, result, calls: side.calls, yielded });
}

function compare({ initial, operations }, steps, shared) {
  const root = createObjectBuffer({ subject: null, pool: null }, { shared, maxSize: 16 * MB });
  const usedAtFirst = memoryStats(root).used;
  scope(() => {
    const actual = openSide(root, initial);
    const expected = openSide({}, initial);
    for (const { name, args } of steps) {
      const [, action] = operations[name];
      assert.deepEqual(observe(actual, action, args), observe(expected, action, args));
    }
    assert.deepEqual(snapshot(toPlain(root)), snapshot(expected.root));
    verify(root);
    root.subject = root.pool = null;
  });
  const mayHaveCycles = steps.some(({ args }) => args.some((description) => description.self));
  if (mayHaveCycles) collect(root);
  assert.equal(memoryStats(root).used, usedAtFirst, "used memory is not back where it began");
  verify(root);
  closeObjectBuffer(root);
}

/** Checks random operations on a wrapper of `type` against the built-in. Gives the operations that never ran. */
export function checkModel(type, numRuns, seed) {
  const model = MODELS[type];
  const unused = new Set(Object.keys(model.operations));
  const property = fc.property(stepsOf(model.operations), fc.boolean(), (steps, shared) => {
    for (const { name } of steps) unused.delete(name);
    compare(model, steps, shared);
  });
  fc.assert(property, { numRuns, seed });
  return [...unused];
}
