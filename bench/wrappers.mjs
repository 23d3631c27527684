// What new wrappers cost: the thread's own memory for each, and how near a walk comes to the least that Proxies allow.
import assert from "node:assert/strict";
import { scope } from "objectheap";
import { row, settle, time } from "./harness.mjs";
import { records } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { unshared, visit } from "./support/work.mjs";

/** A record, its tags and its position. */
const WRAPPERS_IN_A_RECORD = 3;

warmUp();

const visitWrappers = unshared(visit);
const checksum = () => visit(records.value());

function usedAfterCollection() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** It measures in the task that made the wrappers, when every one of them is still kept. */
function memoryRow(title, around) {
  return row(
    `the thread's memory for a new wrapper, ${title}`,
    async () => {
      const root = onlyHeap(records.value());
      const expected = checksum();
      await settle();
      const before = usedAfterCollection();
      const after = around(() => (assert.equal(visitWrappers(root), expected), usedAfterCollection()));
      const ours = (after - before) / (WRAPPERS_IN_A_RECORD * root.length);
      return { unit: "bytes", ours, peers: [{ name: "120 bytes", figure: 120, atMost: 1 }] };
    },
    { rounds: 3 },
  );
}

await memoryRow("with no `scope`", (run) => run());
await memoryRow("in `scope`", scope);

const BARE_TARGET = {};

/** Shows a plain object through the traps that enumerating needs. It decodes nothing, and leaves arrays as they are. */
class BareHandler {
  constructor(object, made) {
    this.object = object;
    this.made = made;
    this.child = undefined;
    made.push((this.proxy = new Proxy(BARE_TARGET, this)));
  }

  get(_, key) {
    return key === "pos" ? (this.child ??= new BareHandler(this.object.pos, this.made)).proxy : this.object[key];
  }

  ownKeys() {
    return Object.keys(this.object);
  }

  getOwnPropertyDescriptor(target, key) {
    return { value: this.get(target, key), writable: true, enumerable: true, configurable: true };
  }
}

const visitBare = unshared(visit);

function visitThroughBareProxies(plain) {
  const made = [];
  return plain.reduce((sum, record) => sum + visitBare(new BareHandler(record, made).proxy), 0);
}

await row("visit every value of the records through new wrappers", async () => {
  const expect = checksum();
  const check = (copy) => visit(copy) === expect;
  return {
    ours: await time((root) => scope(() => visitWrappers(root)), { setup: () => onlyHeap(records.value()), expect }),
    peers: [
      { name: "structuredClone", figure: await time(structuredClone, { setup: records.value, check }), atMost: 2 },
      {
        name: "floor (bare Proxies of plain objects)",
        figure: await time(visitThroughBareProxies, { setup: records.value, expect }),
      },
    ],
  };
});
