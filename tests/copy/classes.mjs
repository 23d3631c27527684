import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTask } from "node:timers/promises";
import * as library from "objectheap";
import { mapObjectBuffer, readObjectBuffer, saveObjectBuffer } from "objectheap/node";
import { Arrow, Box, newForms, registerAll, Vector } from "../support/classes.cjs";
import { record, times } from "../support/data.cjs";
import { inWorker } from "../support/workers.cjs";

const { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, registerClass, toPlain, verify } = library;

function checkForms(root) {
  verify(root);
  const forms = [root, toPlain(root), library.toLazy(root), library.watch(root).getSnapshot()];
  for (const { vector, arrow, byVector, boxes, wide, error, sparse } of forms) {
    assert.ok(vector instanceof Vector && arrow instanceof Arrow && wide[2] instanceof Vector);
    assert.ok(vector.owner.vector === vector && error.at === vector && sparse[5] === vector);
    assert.deepEqual([vector.length, wide[1].k129, wide[2].k129], [5, 258, 387]);
    assert.deepEqual([byVector.get(vector).content, sparse[3e9].content], ["in a Map", "far"]);
    const [inner, box] = [...boxes][0].content;
    assert.ok(inner instanceof Vector && box instanceof Box && box.content === 1n);
    assert.deepEqual([error instanceof RangeError, error.code], [true, "FAR"]);
  }
}

/** It returns the buffer of a copy. */
export async function withNoClasses(buffer, path) {
  const root = loadObjectBuffer(buffer);
  globalThis.Vector = Vector;
  const reads = [
    [() => root.vector, "Vector"],
    [() => root.wide.at(2), "Vector"],
    [() => root.wide.pop(), "Vector"],
    [() => root.sparse[3e9], "Box"],
    [() => library.getIn(root, ["arrow"]), "Arrow"],
    [() => library.toLazy(root).arrow.x, "Arrow|Vector"],
    [() => toPlain(root), "Vector"],
  ];
  for (const [read, name] of reads) {
    assert.throws(read, { name: "UnsupportedValueError", message: RegExp(`registerClass\\("(${name})"`) }, `${read}`);
  }
  assert.equal(root.wide[1].k1, 2);
  verify(root);
  library.collect(root);
  await saveObjectBuffer(root, path);
  return getUnderlyingArrayBuffer(createObjectBuffer(root));
}

export async function travel() {
  registerAll(library);
  const folder = mkdtempSync(join(tmpdir(), "objectheap-"));
  const [saved, live] = ["saved.heap", "live.heap"].map((name) => join(folder, name));
  try {
    const root = createObjectBuffer(newForms());
    checkForms(root);
    checkForms(
      loadObjectBuffer(await inWorker(import.meta.url, "withNoClasses", getUnderlyingArrayBuffer(root), saved)),
    );
    checkForms(await readObjectBuffer(saved));
    checkForms(mapObjectBuffer(saved, { readOnly: true }));

    const mapped = mapObjectBuffer(live, { initialValue: new Vector(1, 2) });
    mapped.scale(2).forms = root;
    library.closeObjectBuffer(mapped);
    const again = mapObjectBuffer(live);
    assert.deepEqual([again instanceof Vector, again.y], [true, 4]);
    checkForms(again.forms);

    // Holes in a shape make compaction find the instance another.
    const twins = createObjectBuffer([newForms(), newForms()]);
    delete twins[1].wide[2].k0;
    await saveObjectBuffer(twins, live + ".copy");
    (await readObjectBuffer(live + ".copy")).forEach(checkForms);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function activeAbove({ buffer, least }) {
  return toPlain(loadObjectBuffer(buffer).filter((row) => row.active && row.score > least));
}

export async function libraries() {
  const [{ Decimal }, { DateTime, Duration }, { Piscina }] = await Promise.all(
    ["decimal.js", "luxon", "piscina"].map((name) => import(name)),
  );
  registerClass("Decimal", Decimal, { encode: String, decode: (text) => new Decimal(text) });
  registerClass("URL", URL, { encode: (url) => url.href, decode: (href) => new URL(href) });
  registerClass("Duration", Duration, { encode: (span) => span.toObject(), decode: Duration.fromObject });
  registerClass("DateTime", DateTime, {
    encode: (time) => [time.toMillis(), time.zoneName],
    decode: ([millis, zone]) => DateTime.fromMillis(millis, { zone }),
  });
  const order = () => ({
    prices: ["0.1", "0.2", "1e-30"].map((text) => new Decimal(text)),
    placed: DateTime.fromISO("2024-03-30T12:00", { zone: "Europe/Oslo" }),
    takes: Duration.fromObject({ days: 1 }),
    link: new URL("https://example.com/orders?id=7"),
  });
  const process = (state) => {
    state.prices[0] = state.prices[0].times(3);
    state.placed = state.placed.plus(state.takes);
    state.link = new URL("../paid", state.link);
    return state;
  };
  const expected = process(order());
  const root = process(createObjectBuffer(order()));
  for (const form of [root, toPlain(root), library.toLazy(root), createObjectBuffer(root)]) {
    assert.equal(JSON.stringify(form), JSON.stringify(expected));
    assert.ok(Decimal.sum(...form.prices).equals("0.5") && form.placed.equals(expected.placed));
    assert.equal(form.link.pathname, "/paid");
  }

  const rows = times(200, record);
  const pool = new Piscina({ filename: import.meta.url, name: "activeAbove", minThreads: 1, maxThreads: 1 });
  const found = await pool.run({ buffer: getUnderlyingArrayBuffer(createObjectBuffer(rows)), least: 100 });
  await pool.destroy();
  assert.deepEqual(
    found,
    rows.filter((row) => row.active && row.score > 100),
  );
}

export async function privateState() {
  const warnings = [];
  process.on("warning", ({ message }) => warnings.push(message));
  class Empty {
    run() {}
  }
  class Mixed extends Box {
    label = "public";
  }
  class Counter {
    #count = 0;
    add() {
      return ++this.#count;
    }
  }
  const root = createObjectBuffer([{}, Object.create(null), new Empty(), new Mixed(1)]);
  for (const value of times(3, () => [new Box(1), new Counter()]).flat()) root.push(value);
  await nextTask();
  assert.deepEqual(toPlain(root.at(-1)), {});
  assert.deepEqual(
    warnings.map((message) => /of (\w+) was.*registerClass/.exec(message)?.[1]),
    ["Box", "Counter"],
  );
}

export async function privateMembers() {
  const warnings = [];
  process.on("warning", ({ message }) => warnings.push(message));
  class Labelled extends Box {
    label = "public";
  }
  class Guarded {
    #check() {}
    run() {
      this.#check();
    }
  }
  class Numbered {
    static #last = 0;
    static next() {
      return ++this.#last;
    }
    isLatest() {
      return this.id === Numbered.#last;
    }
  }
  // As after a minifier, two classes have one name.
  Object.defineProperty(Guarded, "name", { value: "Labelled" });
  registerAll(library);
  for (const type of [Labelled, Guarded, Numbered, Guarded]) registerClass(String(type), type);
  const root = createObjectBuffer([new Labelled(1), new Guarded(), Object.assign(new Numbered(), { id: 0 })]);
  assert.throws(() => root[0].content, TypeError);
  assert.throws(() => root[1].run(), TypeError);
  assert.ok(root[2].isLatest());
  await nextTask();
  assert.deepEqual(
    warnings.map((message) => /^(\S+) uses a private.*encode, decode/.exec(message)?.[1]),
    ["Labelled.content", "Labelled.run"],
  );
}
