import * as library from "../../src";
import { parse, parseStream } from "../../src/json";
import { withAllowance } from "../support/allowance.cjs";
import { fixedSize, KB, ODD_KEYS, record, times, wideObject } from "../support/data.cjs";
import { expectRefusal, used } from "../support/heaps";

const { collect, createObjectBuffer, disposeWrapperObject, getUnderlyingArrayBuffer, inspectHeap } = library;
const { scope, toPlain, transaction, verify } = library;

const rows = (count: number) => JSON.stringify(times(count, record));
const odd = ODD_KEYS.map((key: string) => `${JSON.stringify(key)}: [-0, 1e400, "${"é".repeat(9)}", {}]`).join();
const TEXTS = {
  "a small document": `[{${odd}}]`,
  "a document of some kilobytes": `[{${odd}}, ${rows(40)}]`,
  "a large document": `[{${odd}}, ${rows(1500)}, ${JSON.stringify(times(2, () => wideObject(300)))}]`,
  "repeated keys": `{"a key that is long": ${rows(400)}, "b": {"c": [1], "c": 2}, "a key that is long": ${rows(300)}}`,
};

function* inChunks(text: string) {
  for (let at = 0; at < text.length; at += 1000) yield text.slice(at, at + 1000);
}

describe.each([true, false])("with shared: %s", (shared) => {
  test.each(Object.entries(TEXTS))("%s is made in the heap, linked to nothing", async (_, text) => {
    const state: any = createObjectBuffer({ data: null }, { shared });
    const before = used(state);
    const values = [text, Buffer.from(text)].map((json) => parse(json, { into: state }));
    values.push(await parseStream(inChunks(text), { into: state }));
    expect(state.data).toBe(null);
    for (const value of values) {
      expect(getUnderlyingArrayBuffer(value)).toBe(getUnderlyingArrayBuffer(state));
      expect(JSON.stringify(toPlain(value))).toBe(JSON.stringify(JSON.parse(text)));
      state.data = value;
      expect(state.data).toBe(value);
    }
    verify(state);
    state.data = null;
    values.forEach(disposeWrapperObject);
    expect(used(state)).toBe(before);
  });
});

test("small texts take lines, bigints and every encoding", () => {
  const into = createObjectBuffer({});
  expect(toPlain(parse("[1]", { into, lines: true }))).toEqual([[1]]);
  expect(toPlain(parse("[7000000000000000001, 1]", { into, bigints: true }))).toEqual([7000000000000000001n, 1]);
  for (const encoding of ["utf8", "utf16le"] as const) {
    expect(toPlain(parse(Buffer.from('\ufeff["é"]', encoding), { into }))).toEqual(["é"]);
  }
});

test("many documents share their shapes", () => {
  const into = createObjectBuffer<object[]>([]);
  for (const count of [1, 50, 500, 1, 50, 500]) into.push(parse(rows(count), { into }));
  expect(inspectHeap(into).filter(({ kind }) => kind === "shape")).toHaveLength(2);
});

test.each<[string, unknown]>([
  ["a small text that is no JSON", "[1, 2"],
  ["a large text that is cut off", rows(1000).slice(0, -9)],
  ["a root that is no container", "7"],
  ["bytes that are no UTF-8", Uint8Array.of(91, 34, 255, 34, 93)],
  ["two byte-order marks", Buffer.from("\ufeff\ufeff[]")],
  ["no text", null],
])("%s has the outcome that it has without into", (_, json: any) => {
  const into = createObjectBuffer({});
  const outcome = (options?: object) => {
    try {
      return scope(() => JSON.stringify(parse(json, options)));
    } catch (error: any) {
      return [error.name, error.message, error.line, error.column];
    }
  };
  expect(outcome({ into })).toEqual(outcome());
  expect(used(into)).toBe(used(createObjectBuffer({})));
});

test("a full heap, an abort or an undone transaction leaves the heap as it was", async () => {
  const into: any = createObjectBuffer({ data: times(800, record) }, fixedSize(256 * KB));
  const before = used(into);
  for (const count of [900, 3000]) expectRefusal(into, () => parse(rows(count), { into }), library.OutOfMemoryError);
  const stop = new AbortController();
  const onProgress = (bytes: number) => bytes === rows(200).length && stop.abort(new EvalError());
  await expect(parseStream(inChunks(rows(200)), { into, signal: stop.signal, onProgress })).rejects.toThrow(EvalError);
  for (const allowance of [0, 1e6]) {
    let inner: any;
    const fail = () => {
      inner = parse<any>(rows(200), { into })[199].pos;
      throw new EvalError();
    };
    expect(() => withAllowance(allowance, () => transaction(into, fail))).toThrow(EvalError);
    expect(() => inner.x).toThrow(library.DisposedError);
  }
  expect(used(into)).toBe(before);
  expect(collect(into)).toBe(0);
  verify(into);
});

test("endless input ends at the size of the heap", async () => {
  function* endless() {
    yield "[";
    for (let count = 0; count < 10_000; count++) yield `${rows(100)},`;
  }
  const into = createObjectBuffer({}, { maxSize: 1024 * KB });
  await expect(parseStream(endless(), { into })).rejects.toThrow(library.OutOfMemoryError);
});

test("into is refused beside the options of a new heap, and where it cannot be written to", async () => {
  const into = createObjectBuffer({ list: [] });
  for (const other of [{ size: 1 }, { maxSize: 1 }, { shared: true }, { lockTimeout: 1 }]) {
    expect(() => parse("[]", { into, ...other })).toThrow(`${Object.keys(other)} is for a new heap`);
  }
  expect(() => parse("[]", { into: {} })).toThrow(TypeError);
  const { list } = into;
  const onProgress = () => disposeWrapperObject(list);
  await expect(parseStream(["[]"], { into: list, onProgress })).rejects.toThrow(library.DisposedError);
  library.freeze(into);
  await expect(parseStream(["[", "never read"], { into })).rejects.toThrow(library.ReadOnlyError);
});

test("a document whose shape takes the place of a freed one has its own keys", () => {
  const into = createObjectBuffer({});
  const texts = ['{"a":1,"b":2}', '{"b":3,"a":4}', '{"a":5,"c":6}', '{"a":7,"1":8}', '{"a":9}'];
  for (const text of texts.flatMap((one) => times(100, () => one))) {
    const { a, b, keys, copy } = scope(() => {
      const value = parse(text, { into });
      return { a: value.a, b: value.b, keys: Object.keys(value), copy: JSON.stringify(toPlain(value)) };
    });
    const expected = JSON.parse(text);
    expect([a, b, keys, copy]).toEqual([expected.a, expected.b, Object.keys(expected), JSON.stringify(expected)]);
  }
});
