/** Random programs that mix every way to change, undo and free, beside a model made of built-ins. */
import assert from "node:assert/strict";
import * as heap from "objectheap";
import { fixedSize, times, wideObject } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { snapshot } from "../support/snapshot.cjs";

const UNDO = new Error("undo");
const MOST_HELD = 24;
const SIZES = [...[3000, 12_000, 50_000].map(fixedSize), { size: 0, maxSize: 60_000 }, { size: 0, maxSize: 2 ** 22 }];

const isContainer = (value) => typeof value === "object" && value !== null && !ArrayBuffer.isView(value);

/** A function that puts back the present contents of one built-in container. */
function restorerOf(model) {
  const entries = model instanceof Map || model instanceof Set ? [...model.entries()] : Object.entries(model);
  const { length } = model;
  return () => {
    if (model instanceof Map || model instanceof Set) {
      model.clear();
      for (const [key, value] of entries) (model.set ?? model.add).call(model, key, value);
      return;
    }
    for (const key of Object.keys(model)) delete model[key];
    if (Array.isArray(model)) model.length = length;
    Object.assign(model, Object.fromEntries(entries));
  };
}

class Program {
  /** Pairs of a wrapper and its model. The root is first. */
  held = [];
  handles = [];
  views = [];
  restorers = [];
  nesting = 0;
  counts = { changes: 0, undone: 0, full: 0 };

  constructor(seed, options) {
    Object.assign(this, seededRandom(seed));
    this.root = heap.createObjectBuffer({}, options);
    this.held.push([this.root, {}]);
  }

  primitive() {
    const id = this.below(40);
    return this.pick([id, id / 2, `k${id}`, `a longer string ${id}`, "é二".repeat(id), BigInt(id), null, undefined]);
  }

  /** A value to store, and its model. */
  value(depth = 0) {
    const choice = this.below(depth > 2 ? 4 : 12);
    if (choice < 3) return Array(2).fill(this.primitive());
    if (choice === 3) return this.pick(this.held);
    if (choice === 4) {
      const length = this.below(200);
      return times(2, () => (length % 2 ? times(length) : wideObject(length % 40)));
    }
    const parts = times(this.below(5), () => this.value(depth + 1));
    const pair = times(2, (side) => {
      const values = parts.map((part) => part[side]);
      const entries = values.map((value, index) => [`k${index}`, value]);
      if (choice < 7) return values;
      if (choice < 9) return choice === 7 ? new Set(values) : new Map(entries);
      const object = Object.fromEntries(entries);
      return choice === 9 ? Object.assign(object, { self: object }) : object;
    });
    return pair;
  }

  /** Something to do to a container like `model`, with a value. */
  action(model) {
    const key = this.pick([`k${this.below(6)}`, `a longer key ${this.below(60)}`, this.below(9)]);
    if (model instanceof Map) return this.pick([(m, v) => m.set(key, v), (m) => m.delete(key), (m, v) => m.set(v, 1)]);
    if (model instanceof Set) return this.pick([(s, v) => s.add(v), (s) => s.delete(s.keys().next().value)]);
    if (!Array.isArray(model)) return this.pick([(o, v) => (o[key] = v), (o, v) => (o[key] = v), (o) => delete o[key]]);
    const [from, to] = times(2, () => this.below(model.length + 3));
    const rank = (value) => (typeof value === "number" ? value % 7 : -1);
    return this.pick([
      ...[(a, v) => a.push(v, 1), (a, v) => a.unshift(v), (a) => a.pop(), (a) => a.shift(), (a) => a.reverse()],
      ...[(a, v) => a.splice(from, to % 4, v, v), (a) => a.splice(from, to), (a, v) => a.fill(v, from, to)],
      ...[(a) => a.copyWithin(from, to), (a) => (a.length = to), (a, v) => (a[key] = v), (a) => delete a[from]],
      (a) => a.sort((x, y) => rank(x) - rank(y)),
    ]);
  }

  /** Whether `action` ran, and not out of memory. */
  fits(action) {
    try {
      action();
      return true;
    } catch (error) {
      if (!(error instanceof heap.OutOfMemoryError)) throw error;
      this.counts.full++;
      return false;
    }
  }

  change([wrapper, model]) {
    const [value, modelValue] = this.value();
    const action = this.action(model);
    if (!this.fits(() => action(wrapper, value))) return;
    this.restorers.push(restorerOf(model));
    action(model, modelValue);
    this.counts.changes++;
  }

  descend([wrapper, model]) {
    const [children, models] = [wrapper, model].map((side) =>
      side.size >= 0 ? [...side.values()] : Object.values(side),
    );
    const index = this.below(models.length);
    if (!isContainer(models[index]) || this.held.length >= MOST_HELD) return;
    if (!this.held.some(([, known]) => known === models[index])) this.held.push([children[index], models[index]]);
  }

  /** Takes a typed array that nothing links to, whose bytes must stay its own whatever is undone. */
  takeView() {
    if (this.views.length >= 12) return;
    const mark = 1 + this.below(255);
    const take = () => {
      this.root.view = [new Uint8Array(1 + this.below(40)).fill(mark)];
      this.views.push([this.root.view[0], mark]);
      delete this.root.view;
    };
    this.fits(() => heap.transaction(this.root, take));
  }

  steps(most) {
    this.nesting++;
    for (let left = this.below(most); left >= 0; left--) this.step();
    this.nesting--;
  }

  transaction() {
    const [restorers, before, fails] = [this.restorers.length, new Set(this.held), this.below(2)];
    try {
      heap.transaction(this.root, () => {
        this.steps(this.pick([4, 4, 4, 30]));
        if (fails) throw UNDO;
      });
    } catch (error) {
      if (error !== UNDO) throw error;
      for (const restore of this.restorers.splice(restorers).reverse()) restore();
      this.held = this.held.filter((pair) => before.has(pair));
      this.counts.undone++;
    }
  }

  scope() {
    const before = new Set(this.held);
    heap.scope(() => this.steps(5));
    this.held = this.held.filter((pair) => before.has(pair));
  }

  followHandle() {
    const [handle, model] = this.pick(this.handles) ?? [];
    let wrapper;
    try {
      wrapper = handle && heap.fromHandle(handle);
    } catch (error) {
      if (!(error instanceof heap.DisposedError)) throw error;
    }
    if (wrapper) assert.deepEqual(snapshot(wrapper), snapshot(model));
  }

  /** Goes on with the program inside a callback, which sees the rows as they are at that moment. */
  scan([wrapper, model]) {
    if (!Array.isArray(model)) return;
    heap.scan(wrapper, (row, index) => {
      const element = model[index];
      if (index < 2) this.steps(2);
      if (element?.constructor === Object && "k0" in element && "k0" in row && !isContainer(element.k0)) {
        assert.equal(row.k0, element.k0);
      }
    });
  }

  check() {
    heap.verify(this.root);
    const expected = snapshot(this.held.map(([, model]) => model));
    heap.scope(() => assert.deepEqual(snapshot(this.held.map(([wrapper]) => wrapper)), expected));
    assert.deepEqual(snapshot(heap.toPlain(this.root)), snapshot(this.held[0][1]));
    for (const [view, mark] of this.views) assert.deepEqual(new Set(view), new Set([mark]));
  }

  step() {
    const pair = this.pick(this.held);
    const choice = this.below(this.nesting > 2 ? 85 : 100);
    if (choice < 50) heap.scope(() => this.change(pair));
    else if (choice < 68) this.descend(pair);
    else if (choice < 75) this.drop(pair);
    else if (choice < 77) this.handles[this.below(8)] = [heap.toHandle(pair[0]), pair[1]];
    else if (choice < 80) heap.scope(() => this.followHandle());
    else if (choice < 81) heap.collect(this.root);
    else if (choice < 83) this.takeView();
    else if (choice < 85) this.check();
    else if (choice < 94) this.transaction();
    else if (choice < 97) this.scope();
    else this.scan(pair);
  }

  drop(pair) {
    if (pair[0] === this.root) return;
    heap.disposeWrapperObject(pair[0]);
    this.held = this.held.filter((other) => other !== pair);
  }
}

/** Runs one program for each seed, and returns how often each kind of event came up. */
export function runPrograms(firstSeed, programs, steps) {
  const totals = { changes: 0, undone: 0, full: 0 };
  for (let seed = firstSeed; seed < firstSeed + programs; seed++) {
    const program = new Program(seed, { ...SIZES[seed % SIZES.length], shared: seed % 2 === 1 });
    try {
      for (let step = 0; step < steps; step++) program.step();
      program.check();
    } catch (error) {
      throw new Error(`Seed ${seed} failed.`, { cause: error });
    }
    for (const name in totals) totals[name] += program.counts[name];
  }
  return totals;
}
