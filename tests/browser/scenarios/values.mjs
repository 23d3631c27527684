import { createObjectBuffer, freeze, fromHandle, getIn, getUnderlyingArrayBuffer, loadObjectBuffer } from "objectheap";
import { memoryStats, scan, toHandle, toPlain, verify } from "objectheap";
import { KB, MB, mixture, ODD_KEYS, record, times } from "/common/data.js";
import { methodsOf, outcome } from "/common/snapshot.js";
import { alike, assert, fails } from "../support/assert.mjs";
import { inWorker } from "../support/workers.mjs";

const HERE = import.meta.url;
const withHeap = (name, root, ...args) => inWorker(HERE, name, getUnderlyingArrayBuffer(root), ...args);

class Point {
  x = 1;
}

const VIEWS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];

const everyKind = () => ({
  primitives: [undefined, null, true, false, 0, -0, NaN, -Infinity, 0.1, 2 ** 53, "", "short", 0n, -(7n ** 99n)],
  containers: mixture(),
  oddKeys: Object.fromEntries(ODD_KEYS.map((key) => [key, key])),
  instance: new Point(),
  views: [...VIEWS, Float16Array, Float32Array, Float64Array].map((Type) => Type.of(1, 2, 100)),
  bigViews: [BigInt64Array.of(-1n), BigUint64Array.of(2n ** 63n)],
  dataView: new DataView(Uint8Array.of(9, 8, 7, 6).buffer, 1, 2),
  buffer: Uint8Array.of(1, 2, 3, 4).buffer,
  regexp: /é+\d/giu,
  error: new RangeError("too far", { cause: { depth: 3 } }),
});

/** Spells out the kinds that a snapshot cannot see into. */
function expectEveryKind(actual) {
  const spell = ({ views, bigViews, dataView, buffer, regexp, error, ...rest }) => [
    rest,
    [...views, ...bigViews].map((view) => [view.constructor.name, ...view]),
    [dataView.byteLength, dataView.getUint16(0), buffer instanceof ArrayBuffer, ...new Uint8Array(buffer)],
    [regexp instanceof RegExp, String(regexp), error instanceof RangeError, error.message, error.cause],
  ];
  alike(spell(actual), spell(everyKind()));
}

const longStrings = () =>
  [5, 40, 300, 70_000, 1_000_000].flatMap((length) =>
    ["plain ", "é\x80\x9fÿ", "\ufeff日本語", "😀a", "\ud800x\udc00"].map((unit) => "".padEnd(length, unit)),
  );

function expectLongStrings(actual) {
  longStrings().forEach((text, index) => assert(actual[index] === text, `String ${index} has changed.`));
}

export function answerKinds(buffer) {
  const root = loadObjectBuffer(buffer);
  expectEveryKind(root.fromPage);
  root.fromWorker = everyKind();
  return toPlain(root.fromPage);
}

export function answerStrings(buffer) {
  const root = loadObjectBuffer(buffer);
  expectLongStrings(root.fromPage);
  root.fromWorker = longStrings();
}

export function grow(buffer) {
  const { rows } = loadObjectBuffer(buffer);
  for (let id = 1; id <= 500; id++) rows.push({ id, text: String(id).padEnd(100 * KB, ".") });
}

export function changeByHandle(handle) {
  const { pixels, tags } = fromHandle(handle);
  pixels[1] = 200;
  return toHandle(tags.add("seen"));
}

export const tryWrite = (buffer) => outcome(() => (loadObjectBuffer(buffer).count = 2));

const SAMPLES = [
  [Array, () => [3, 1, , 2, [4]]],
  [Map, () => new Map().set(1, "one").set(2, "two")],
  [Set, () => new Set([1, 2, 3])],
  [Date, () => new Date(1e12)],
];

function observe(subject, method, args) {
  const result = outcome(() => {
    const returned = subject[method](...args);
    return typeof returned?.next === "function" ? returned.drop(1).toArray() : returned;
  });
  return [String(method), subject, result];
}

export const tests = {
  async "every kind of value goes from page to worker and back"() {
    const root = createObjectBuffer({ fromPage: everyKind() });
    expectEveryKind(await withHeap("answerKinds", root));
    expectEveryKind(root.fromWorker);
    verify(root);
  },

  async "long non-ASCII strings in a growable shared heap read back the same"() {
    const root = createObjectBuffer({ fromPage: longStrings() });
    assert(getUnderlyingArrayBuffer(root).growable, "The heap cannot grow.");
    await withHeap("answerStrings", root);
    expectLongStrings(root.fromWorker);
    expectLongStrings(toPlain(root).fromWorker);
  },

  async "old wrappers read old and new data after a worker grows 64 KB to 50 MB"() {
    const root = createObjectBuffer({ rows: [{ id: 0 }] }, { size: 64 * KB });
    const { rows } = root;
    const [first] = rows;
    await withHeap("grow", root);
    alike([first.id, rows.length, rows[500].text], [0, 501, "500".padEnd(100 * KB, ".")]);
    assert(memoryStats(root).total > 50e6 && getUnderlyingArrayBuffer(root).byteLength < 200 * MB, "Wrong size.");
    verify(root);
  },

  async "handles cross threads, and a typed array's bytes are shared"() {
    const { image } = createObjectBuffer({ image: { pixels: new Uint8Array(3), tags: new Set() } });
    const { pixels } = image;
    const tags = fromHandle(await inWorker(HERE, "changeByHandle", toHandle(image)));
    alike([tags === image.tags, [...tags], [...pixels]], [true, ["seen"], [0, 200, 0]]);
  },

  async "freeze reaches a worker"() {
    alike(await withHeap("tryWrite", freeze(createObjectBuffer({ count: 1 }))), { threw: "ReadOnlyError" });
  },

  async "the browser's own objects are refused, with their path"() {
    const root = createObjectBuffer({});
    for (const host of [document.body, new Blob([]), new URL(location), new MessageChannel().port1, window]) {
      const { message } = await fails(() => (root.list = [{ host }]), "UnsupportedValueError");
      assert(message.includes("[0].host"), `No path in: ${message}`);
    }
    alike(root, {});
  },

  "many records of one shape are copied, scanned and looked up"() {
    const records = times(5000, record);
    const root = createObjectBuffer({ records });
    alike(toPlain(root), { records });
    const seen = [];
    scan(root.records, (row) => seen.push([row.name, row.pos.y]));
    alike(
      seen,
      records.map((row) => [row.name, row.pos.y]),
    );
    alike(getIn(root, ["records", 4999, "tags", 1]), "b9");
  },

  "every method that this engine has works as on the built-in"() {
    const root = createObjectBuffer({});
    for (const [type, make] of SAMPLES) {
      for (const method of methodsOf(type)) {
        const stores = /^(push|unshift|fill|splice|set|add|getOrInsert|sort|toSorted)$/.test(String(method));
        const callbacks = stores ? [] : [[(item) => item], [7, () => 8]];
        for (const args of [[], [1], [1, 2], [7, 8], [new Set([2, 9])], ...callbacks]) {
          root.subject = make();
          alike(observe(root.subject, method, args), observe(make(), method, args));
        }
      }
    }
  },
};
