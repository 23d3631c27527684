// Random schemas, each with values and with their bytes as Node's Buffer writes them. `lib` is objectheap/struct.
const fc = require("fast-check");

const integer = (min, max) => fc.integer({ min, max });
const SCALARS = {
  u8: ["UInt8", 1, integer(0, 255)],
  i8: ["Int8", 1, integer(-128, 127)],
  u16: ["UInt16", 2, integer(0, 65535)],
  i16: ["Int16", 2, integer(-32768, 32767)],
  u32: ["UInt32", 4, integer(0, 2 ** 32 - 1)],
  i32: ["Int32", 4, fc.integer()],
  u64: ["BigUInt64", 8, fc.bigInt(0n, 2n ** 64n - 1n)],
  i64: ["BigInt64", 8, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  f32: ["Float", 4, fc.float({ noNaN: true })],
  f64: ["Double", 8, fc.double({ noNaN: true })],
  bool: ["UInt8", 1, fc.boolean()],
  date: ["Double", 8, fc.date({ noInvalidDate: true })],
};
const NAMES = ["a", "b", "c", "__proto__", "toString", "then", "length", "", '"]; throw 1; //', "\u2028${x}`"];

function varint(count) {
  return Buffer.from(count < 128 ? [count] : [(count & 127) | 128, ...varint(count >> 7)]);
}

function schemas(lib, { variable }) {
  const scalar = fc.tuple(fc.constantFrom(...Object.keys(SCALARS)), fc.boolean()).map(([name, isBig]) => {
    const [method, size, values] = SCALARS[name];
    const bytesOf = (value) => {
      const buffer = Buffer.alloc(size);
      buffer[`write${method}${size === 1 ? "" : isBig ? "BE" : "LE"}`](typeof value === "bigint" ? value : +value);
      return buffer;
    };
    return { type: isBig ? lib.big(lib[name]) : lib[name], values, bytesOf };
  });
  const text = (maxLength) =>
    fc.oneof(fc.string({ maxLength, size: "max" }), fc.string({ unit: "binary", maxLength, size: "max" }));
  const counted = (buffer) => Buffer.concat([varint(buffer.length), buffer]);
  const fixedLeaves = integer(1, 20).chain((n) =>
    fc.constantFrom(
      {
        type: lib.string(n * 4),
        values: text(n).filter((value) => !value.includes("\0")),
        bytesOf: (value) => Buffer.concat([Buffer.from(value)], n * 4),
      },
      { type: lib.bytes(n), values: fc.uint8Array({ minLength: n, maxLength: n }), bytesOf: (v) => Buffer.from(v) },
    ),
  );
  const variableLeaves = fc.constantFrom(
    { type: lib.string(), values: text(150), bytesOf: (value) => counted(Buffer.from(value)) },
    { type: lib.bytes(), values: fc.uint8Array({ maxLength: 200, size: "max" }), bytesOf: counted },
  );
  const fixedArray = ([item, n]) => ({
    type: lib.array(item.type, n),
    values: fc.array(item.values, { minLength: n, maxLength: n }),
    bytesOf: (values) => Buffer.concat(values.map(item.bytesOf)),
  });
  const variableArray = (item) => ({
    type: lib.array(item.type),
    values: fc.array(item.values, { maxLength: 3 }),
    bytesOf: (values) => Buffer.concat([varint(values.length), ...values.map(item.bytesOf)]),
  });
  const optional = (item) => ({
    type: lib.optional(item.type),
    values: fc.option(item.values, { nil: undefined }),
    bytesOf: (value) => (value === undefined ? Buffer.of(0) : Buffer.concat([Buffer.of(1), item.bytesOf(value)])),
  });
  const struct = (fields) => ({
    type: lib.struct(Object.fromEntries(fields.map(([name, { type }]) => [name, type]))),
    values: fc
      .tuple(...fields.map(([, { values }]) => values))
      .map((values) => Object.fromEntries(values.map((value, index) => [fields[index][0], value]))),
    bytesOf: (value) => Buffer.concat(fields.map(([name, { bytesOf }]) => bytesOf(value[name]))),
  });
  const structOf = (field) =>
    fc
      .uniqueArray(fc.tuple(fc.constantFrom(...NAMES), field), { minLength: 1, maxLength: 4, selector: ([n]) => n })
      .map(struct);
  const field = (depth) => {
    const leaves = [scalar, scalar, fixedLeaves, ...(variable ? [variableLeaves] : [])];
    if (depth === 0) return fc.oneof(...leaves);
    const inner = field(depth - 1);
    const fixed = [structOf(inner), fc.tuple(inner, fc.constantFrom(1, 2, 3, 18)).map(fixedArray)];
    return fc.oneof(...leaves, ...fixed, ...(variable ? [inner.map(variableArray), inner.map(optional)] : []));
  };
  return structOf(field(2));
}

/** `{ type, values, bytes }`: a packed struct, two values of it, and the bytes of each. */
exports.samples = (lib, options) =>
  schemas(lib, options).chain(({ type, values, bytesOf }) =>
    fc.tuple(values, values).map((pair) => ({ type, values: pair, bytes: pair.map((v) => [...bytesOf(v)]) })),
  );

/** Reads `live` field by field, in the shape of `model`. */
exports.readLike = function readLike(live, model) {
  if (model instanceof Uint8Array) return Uint8Array.from(live);
  if (Array.isArray(model)) return model.map((item, index) => readLike(live[index], item));
  if (typeof model !== "object" || model instanceof Date) return live;
  return Object.fromEntries(Object.entries(model).map(([name, item]) => [name, readLike(live[name], item)]));
};

/** Writes `value` into `live`, one leaf at a time. */
exports.writeLeaves = function writeLeaves(live, value) {
  for (const [key, item] of Object.entries(value)) {
    const isLeaf = typeof item !== "object" || item instanceof Date || item instanceof Uint8Array;
    if (isLeaf) live[key] = item;
    else writeLeaves(live[key], item);
  }
};
