import * as objectheap from "../../src";
import { KB, mixture, record, times } from "../support/data.cjs";
import { copyOf, expectAlike } from "../support/heaps";
import { seededRandom } from "../support/random.cjs";
import { outcome } from "../support/snapshot.cjs";

const { createObjectBuffer, getUnderlyingArrayBuffer, InvalidBufferError, loadObjectBuffer, toPlain } = objectheap;
const validBytes = () => getUnderlyingArrayBuffer(createObjectBuffer(512 * KB, times(1000, record)));

function loadingError(buffer) {
  try {
    loadObjectBuffer(buffer);
  } catch (error) {
    return error as Error;
  }
  return undefined;
}

test("bytes that are no heap each get an InvalidBufferError that says which", () => {
  const random = seededRandom(1);
  const valid = validBytes();
  const noise = Uint8Array.from(times(valid.byteLength, () => random.below(256))).buffer;
  const inputs = [
    new ArrayBuffer(valid.byteLength),
    noise,
    copyOf(valid, ArrayBuffer, valid.byteLength - 400 * KB),
    "text",
  ];
  const errors = inputs.map(loadingError);
  for (const error of errors) expect(error).toBeInstanceOf(InvalidBufferError);
  expect(new Set(errors.map((error) => error!.message.replace(/[\d,]/g, ""))).size).toBe(inputs.length);
});

test("a newer format is named as such", () => {
  const valid = validBytes();
  const errors = times(64, (offset) => {
    const copy = copyOf(valid);
    new Uint8Array(copy)[offset]++;
    return loadingError(copy);
  });
  expect(errors.find((error) => /newer|version/i.test(error?.message))).toBeInstanceOf(InvalidBufferError);
});

test.each([0, 1, 7, 8, 63, 64, 1001])("a heap cut off after %i bytes is refused", (length) => {
  for (const Type of [ArrayBuffer, SharedArrayBuffer]) {
    expect(() => loadObjectBuffer(copyOf(validBytes(), Type, length))).toThrow(InvalidBufferError);
  }
});

test.each([[undefined], [null], [42], [{ byteLength: 4096 }], [[]]])("%p is no buffer", (input: any) => {
  expect(() => loadObjectBuffer(input)).toThrow(InvalidBufferError);
});

test("refused bytes are not written to", () => {
  const bytes = new Uint8Array(64 * KB).fill(7);
  expect(() => loadObjectBuffer(bytes.buffer)).toThrow(InvalidBufferError);
  expect(bytes.every((byte) => byte === 7)).toBe(true);
});

test("every use of a buffer that was transferred away is refused, and the heap arrives whole", () => {
  const root = createObjectBuffer(mixture(), { shared: false });
  const { list, map, date, records } = root;
  const buffer: any = getUnderlyingArrayBuffer(root);
  const moved = structuredClone(buffer, { transfer: [buffer] });
  const uses = [
    () => root.list,
    () => (root.added = 1),
    () => Object.keys(root),
    () => list.length,
    () => list[0],
    () => records.push(1),
    () => map.size,
    () => map.get("text"),
    () => date.getTime(),
    () => toPlain(root),
    () => objectheap.memoryStats(root),
    () => objectheap.transaction(root, () => 1),
    () => loadObjectBuffer(buffer),
  ];
  for (const use of uses) {
    expect(use).toThrow(InvalidBufferError);
    expect(use).toThrow(/transfer/);
  }
  expectAlike(loadObjectBuffer(moved), mixture());
});

test.each([
  "getUnderlyingArrayBuffer",
  "memoryStats",
  "verify",
  "collect",
  "freeze",
  "toHandle",
  "inspectHeap",
  "transaction",
])("%s says that it needs a wrapper", (name) => {
  for (const input of [{}, null]) expect(() => objectheap[name](input, () => {})).toThrow(/wrapper/i);
});

test("a copy in place of a wrapper is named as the likely cause", () => {
  const list = objectheap.createObjectBuffer([1]);
  for (const copy of [objectheap.toLazy(list), objectheap.toPlain(list), list.filter(Boolean)]) {
    expect(() => objectheap.scan(copy, () => {})).toThrow(
      /results of toLazy, toPlain, filter and map are not wrappers/,
    );
  }
  expect(() => objectheap.scan(undefined as any, () => {})).toThrow(/but got undefined\.$/);
});

test.each([{ lockTimeout: -1 }, { lockTimeout: "soon" }])("loadObjectBuffer refuses the options %p", (options: any) => {
  expect(outcome(() => loadObjectBuffer(copyOf(validBytes()), options)).threw).toMatch(/^(TypeError|RangeError)$/);
});
