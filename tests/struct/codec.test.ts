import fc from "fast-check";
import * as lib from "../../src/struct";
import { samples } from "./support/schemas.cjs";

const { array, big, bool, bytes, custom, date, f32, i8, i64, optional, padding, string, struct, u8, u16, u32, u64 } =
  lib;
const seed = 7;

test("encode gives the bytes that Buffer writes, and decode gives the value back", () => {
  fc.assert(
    fc.property(samples(lib, { variable: true }), ({ type, values, bytes }: any) => {
      expect([...type.encode(values[0])]).toEqual(bytes[0]);
      expect(type.decode(Uint8Array.from(bytes[0]))).toEqual(values[0]);
    }),
    { seed, numRuns: 300 },
  );
});

test("write and read go through values one after another", () => {
  fc.assert(
    fc.property(samples(lib, { variable: true }), ({ type, values, bytes }: any) => {
      const target = Buffer.alloc(4 + bytes[0].length + bytes[1].length, 9);
      const middle = type.write(target, 3, values[0]);
      const end = type.write(target, middle, values[1]);
      expect([...target]).toEqual([9, 9, 9, ...bytes[0], ...bytes[1], 9]);
      expect(type.read(target, 3)).toEqual({ value: values[0], offset: middle });
      expect(type.read(target, middle)).toEqual({ value: values[1], offset: end });
    }),
    { seed },
  );
});

test.each([0, 42, 43, 48, 49, 127, 128, 5461, 5462, 16_384, 2_000_000])("strings of %i characters", (length) => {
  const Text = struct({ text: string(), after: u8 });
  for (const unit of ["a", "é", "€", "😀", "\uFEFF"]) {
    const value = { text: unit.repeat(length), after: 7 };
    const encoded = Text.encode(value);
    const shared = new Uint8Array(new SharedArrayBuffer(encoded.length));
    shared.set(encoded);
    expect(Text.decode(encoded)).toEqual(value);
    expect(Text.decode(shared)).toEqual(value);
  }
});

test("results own their bytes", () => {
  const view = custom({ size: 2, read: (v, at) => new Uint8Array(v.buffer, v.byteOffset + at, 2), write: () => {} });
  const Blob = struct({ data: bytes(), view });
  const input = Buffer.from([1, 5, 6, 7]);
  const decoded = Blob.decode(input);
  const encoded = Blob.encode(decoded);
  input.fill(0);
  Blob.encode({ data: new Uint8Array(50), view: decoded.view });
  expect(decoded).toEqual({ data: Uint8Array.of(5), view: Uint8Array.of(6, 7) });
  expect([...new Uint8Array(encoded.buffer)]).toEqual([1, 5, 0, 0]);
});

test("a getter may encode in the middle of an encode", () => {
  const Pair = struct({ a: u8, b: u8 });
  const value = {
    a: 1,
    get b() {
      return Pair.encode({ a: 8, b: 9 })[1];
    },
  };
  expect([...Pair.encode(value)]).toEqual([1, 9]);
});

test("padding and gaps are written as zeros, whatever was encoded before", () => {
  struct({ all: bytes(64) }).encode({ all: new Uint8Array(64).fill(255) });
  const Gappy = struct({ a: u8, unused: padding(2), b: u32, c: u8 }, { layout: "c" });
  const encoded = Gappy.encode({ a: 1, b: 2, c: 3 });
  expect([...encoded]).toEqual([1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0]);
  expect(Gappy.decode(encoded)).toStrictEqual({ a: 1, b: 2, c: 3 });
});

test("an optional field may be left out, even one named as a member of every object", () => {
  const Sparse = struct({ constructor: optional(u8), b: optional(u8) });
  expect([...Sparse.encode({} as any)]).toEqual([0, 0]);
});

test("NaN, -0 and an invalid Date survive", () => {
  const Odd = struct({ a: f32, b: big(f32), when: date });
  const { a, b, when } = Odd.decode(Odd.encode({ a: NaN, b: -0, when: new Date(NaN) }));
  expect([a, b, when.getTime()]).toEqual([NaN, -0, NaN]);
});

describe("a bad value names its field and writes nothing", () => {
  const even = custom<number>({
    size: 1,
    read: (view, at) => view.getUint8(at),
    write(view, at, value) {
      view.setUint8(at, value);
      if (value % 2) throw new RangeError("It is odd.");
    },
  });
  const Order = struct({
    id: u16,
    delta: i8,
    total: u64,
    debt: i64,
    code: string(4),
    pair: array(u8, 2),
    hash: bytes(2),
    paid: bool,
    when: date,
    even,
    items: array(struct({ name: string(), price: f32 })),
  });
  const item = { name: "a", price: 1 };
  const good = {
    ...{ id: 1, delta: -1, total: 1n, debt: -1n, code: "abcd", pair: [1, 2], hash: Uint8Array.of(1, 2) },
    ...{ paid: true, when: new Date(0), even: 2, items: [item] },
  };

  test.each([
    [{ id: 65_536 }, RangeError, "Field id must be an integer from 0 to 65,535, but is 65,536."],
    [{ id: -1 }, RangeError, "Field id"],
    [{ id: 1.5 }, RangeError, "Field id"],
    [{ id: NaN }, RangeError, "Field id"],
    [{ id: "1" }, TypeError, "Field id"],
    [{ id: undefined }, TypeError, "Field id is missing"],
    [{ delta: -129 }, RangeError, "Field delta"],
    [{ total: 2n ** 64n }, RangeError, "Field total"],
    [{ total: 1 }, TypeError, "Field total must be a bigint"],
    [{ debt: 2n ** 63n }, RangeError, "Field debt"],
    [{ code: "abcé" }, RangeError, "Field code holds 4 bytes, but the string takes 5."],
    [{ code: "a\0b" }, RangeError, "Field code has a NUL"],
    [{ pair: [1, 2, 3] }, RangeError, "Field pair must have 2 elements, but has 3."],
    [{ pair: [1] }, RangeError, "Field pair"],
    [{ pair: "ab" }, TypeError, "Field pair must be an array"],
    [{ pair: [1, 256] }, RangeError, "Field pair[1]"],
    [{ hash: new Uint8Array(3) }, RangeError, "Field hash"],
    [{ hash: new Uint16Array(2) }, TypeError, "Field hash"],
    [{ paid: 1 }, TypeError, "Field paid"],
    [{ when: 0 }, TypeError, "Field when"],
    [{ even: 3 }, RangeError, "Field even failed in write(): It is odd."],
    [{ items: [item, { name: "b" }] }, TypeError, "Field items[1].price is missing"],
    [{ items: [{ ...item, name: "\uD800" }] }, TypeError, "Field items[0].name has a lone surrogate"],
    [{ items: [{ ...item, size: 1 }] }, TypeError, "Field items[0].size is unknown: the fields are name, price."],
    [{ items: [null] }, TypeError, "Field items[0] must be an object"],
    [{ extra: 1 }, TypeError, "Field extra is unknown"],
  ])("%#: %p", (change, kind, message) => {
    const target = new Uint8Array(100).fill(9);
    const bad: any = { ...good, ...change };
    expect(() => Order.encode(bad)).toThrow(kind);
    expect(() => Order.write(target, 0, bad)).toThrow(message);
    expect(target).toEqual(new Uint8Array(100).fill(9));
  });

  test("a short buffer", () => {
    const target = new Uint8Array(22).fill(9);
    expect(() => Order.write(target, 1, good)).toThrow("Field code needs 4 bytes, but the buffer has only 2 left.");
    expect(target).toEqual(new Uint8Array(22).fill(9));
    expect(() => Order.decode(Order.encode(good).subarray(0, 21))).toThrow("Field code needs 4 bytes");
    expect(() => Order.write(target, 23, good)).toThrow("The offset must be");
    expect(() => Order.decode("bytes" as any)).toThrow("but got a string");
  });
});

describe("hostile bytes", () => {
  const huge = [0xff, 0xff, 0xff, 0x0f];

  test.each([string(), bytes(), array(u8), array(array(string())), array(optional(array(u32, 1e6)))])(
    "%#: a length that the input does not back is refused before anything is made",
    (type) => {
      const refusal = "Field list needs 33,554,431 bytes, but the buffer has only 1 left.";
      expect(() => struct({ list: type }).decode(Uint8Array.of(...huge, 0))).toThrow(refusal);
    },
  );

  test("elements that take no bytes, whose count nothing would bound, are refused", () => {
    expect(() => array(struct({}))).toThrow("at least one byte");
    expect(() => array(array(u8, 0), 1e9)).toThrow("at least one byte");
  });

  test("an endless length, a bad flag and bad UTF-8 are refused", () => {
    const Note = struct({ text: optional(string()) });
    expect(() => Note.decode(Uint8Array.of(1, ...Array(20).fill(0x80)))).toThrow("Field text has a length");
    expect(() => Note.decode(Uint8Array.of(2))).toThrow("Field text must start with");
    expect(() => Note.decode(Uint8Array.of(1, 1, 0xff))).toThrow("Field text is not valid UTF-8");
  });

  test("damaged input gives a value no larger than itself, or an error that names a field", () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const weigh = (value) =>
      typeof value === "string"
        ? value.length
        : typeof value === "object"
          ? Object.values(value).reduce((sum: number, item) => sum + weigh(item), 0)
          : 1;
    fc.assert(
      fc.property(samples(lib, { variable: true }), damage, ({ type, bytes }: any, changes) => {
        const input = Uint8Array.from(bytes[0]);
        for (const [at, byte] of changes) input[at % input.length] = byte;
        let value;
        try {
          value = type.decode(input);
        } catch (error) {
          return void expect(String(error)).toMatch(/^(Range|Type)Error: (Field|The value) /);
        }
        expect(weigh(value)).toBeLessThanOrEqual(input.length);
      }),
      { seed, numRuns: 300 },
    );
  });
});
