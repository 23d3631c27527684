import { inspect } from "node:util";
import fc from "fast-check";
import * as lib from "../../src/struct";
import { readLike, samples, writeLeaves } from "./support/schemas.cjs";

const { array, big, bytes, custom, f32, padding, rebind, string, struct, u8, u16, u64, vec3f } = lib;
const seed = 11;
const Point = struct({ x: f32, y: f32 });
const Particle = struct({ id: big(u16), position: array(f32, 3), at: Point, name: string(6) });
const sample = { id: 258, position: [1, 2, 3], at: { x: 4, y: 5 }, name: "héllo" };

test("a record reads and writes exactly its bytes, at any offset in a Buffer from the pool", () => {
  fc.assert(
    fc.property(samples(lib, { variable: false }), fc.nat(9), ({ type, values, bytes }: any, offset) => {
      const around = (middle) => [...Array(offset).fill(9), ...middle, 9];
      const buffer = Buffer.from(around(bytes[0]));
      const record = type.view(buffer, offset);
      expect(readLike(record, values[0])).toEqual(values[0]);
      writeLeaves(record, values[1]);
      expect([...buffer]).toEqual(around(bytes[1]));
      for (const [name, value] of Object.entries(values[0])) record[name] = value;
      expect([...buffer]).toEqual(around(bytes[0]));
    }),
    { seed, numRuns: 200 },
  );
});

test("the record of forEach is right at every alignment", () => {
  fc.assert(
    fc.property(
      samples(lib, { variable: false }),
      fc.nat(8),
      fc.nat(8),
      ({ type, values, bytes }: any, start, skip) => {
        const source = new Uint8Array(start + skip + 256 * type.size).subarray(start);
        const records = type.array(source, { byteOffset: skip });
        records.set(1, values[0]);
        records.forEach((record, index) => {
          if (index === 1) expect(readLike(record, values[0])).toEqual(values[0]);
          if (index === 255) writeLeaves(record, values[1]);
        });
        expect([...source.subarray(-2 * type.size)]).toEqual([...Array(type.size).fill(0), ...bytes[1]]);
      },
    ),
    { seed, numRuns: 300 },
  );
});

test("setting a nested field of the middle record leaves the other two unchanged", () => {
  const records = Particle.array(3);
  for (let i = 0; i < 3; i++) records.set(i, sample);
  records.at(1).at.y = 9;
  const expected = [sample, { ...sample, at: { x: 4, y: 9 } }, sample];
  expect(JSON.parse(JSON.stringify(records))).toEqual(expected);
  expect([...new Uint8Array(records.buffer)]).toEqual(expected.flatMap((value) => [...Particle.encode(value)]));
});

test("JSON.stringify and console.log show the fields", () => {
  const record = Particle.view(Particle.encode(sample));
  expect(JSON.stringify(record)).toBe(JSON.stringify(sample));
  expect(inspect(record)).toBe(inspect(sample));
  expect(inspect(record.position)).toBe("[ 1, 2, 3 ]");
  expect(inspect(Point.array(1000))).toBe(inspect(Array.from({ length: 1000 }, () => ({ x: 0, y: 0 }))));
  const Wide = struct({ big: u64, unused: padding(1), raw: bytes(2) });
  expect(JSON.stringify(Wide.view(new ArrayBuffer(11)))).toBe('{"big":"0","raw":[0,0]}');
});

test("fields named toJSON and constructor are only data", () => {
  const record = struct({ toJSON: u8, constructor: u8 }).view(Uint8Array.of(1, 2));
  expect(JSON.stringify(record)).toBe('{"toJSON":1,"constructor":2}');
  expect(inspect(record)).toBe(inspect({ toJSON: 1, constructor: 2 }));
});

test("an array in a record has indexes, at, forEach and iteration", () => {
  const { list } = struct({ list: array(u16, 40) }).view(new ArrayBuffer(80));
  const model = Array.from({ length: 40 }, (_, i) => i * 3);
  model.forEach((value, index) => (list[index] = value));
  const visited: number[] = [];
  list.forEach((value, index) => (visited[index] = value));
  expect([[...list], visited, Array.prototype.slice.call(list)]).toEqual([model, model, model]);
  expect([list.length, list.at(-1), list[39]]).toEqual([40, 117, 117]);
});

test("a vector's components are its elements", () => {
  const record = struct({ v: vec3f }).view(Float32Array.of(1, 2, 3));
  record.v.z += record.v.x;
  record.v = [record.v[2], record.v[1], record.v[0]];
  expect([record.v.x, record.v.y, record.v.z]).toEqual([4, 2, 1]);
});

test("a live value can be assigned, even to bytes that it overlaps", () => {
  const Line = struct({ ends: array(Point, 2) });
  const line = Line.view(Float32Array.of(1, 2, 3, 4));
  line.ends = [line.ends[1], line.ends[0]];
  expect(Line.decode(Line.encode(line))).toEqual({ ends: [3, 1].map((x) => ({ x, y: x + 1 })) });
  expect([...struct({ y: u8, x: u8 }).encode(line.ends[0])]).toEqual([4, 3]);
  expect(() => struct({ x: u8 }).encode(line.ends[0])).toThrow("Field y is unknown");
});

test("a bytes field is live, and a custom field goes through its functions", () => {
  const percent = custom<number>({
    size: 1,
    read: (view, at) => view.getUint8(at) / 100,
    write: (view, at, value) => view.setUint8(at, value * 100),
  });
  const buffer = Buffer.from([0, 0, 0]);
  const record = struct({ raw: bytes(2), share: percent }).view(buffer);
  record.raw[1] = 7;
  record.share = 0.5;
  expect([...buffer, record.share]).toEqual([0, 7, 50, 0.5]);
});

test("a fixed-size string ends at its first zero, as in C", () => {
  const record = struct({ name: string(6) }).view(Buffer.from("ab\0xyz"));
  expect(record.name).toBe("ab");
});

test.each([
  [(r) => (r.id = 70_000), "Field id must be an integer"],
  [(r) => (r.id = undefined), "Field id is missing"],
  [(r) => (r.name = "too long"), "Field name holds 6 bytes"],
  [(r) => (r.position = [7, 8]), "Field position must have 3 elements"],
  [(r) => (r.position = [7, 8, "9"]), "Field position[2] must be a number"],
  [(r) => (r.position[1] = "9"), "Field position[1] must be a number"],
  [(r) => (r.position[3] = 1), "Index 3 is out of bounds for position, whose length is 3."],
  [(r) => (r.position[100] = 1), "Index 100 is out of bounds for position"],
  [(r) => r.position[-1], "Index -1 is out of bounds for position"],
  [(r) => r.position.at(0.5), "Index 0.5 is out of bounds for position"],
  [(r) => (r.position.x = 1), 'Cannot set "x" on position'],
  [(r) => (r.at = { x: 7 }), "Field at.y is missing"],
  [(r) => (r.nmae = "a"), "Field nmae is unknown: the fields are id, position, at, name."],
])("%s throws and writes nothing", (act, message) => {
  const encoded = Particle.encode(sample);
  expect(() => act(Particle.view(encoded))).toThrow(message);
  expect(encoded).toEqual(Particle.encode(sample));
});

test("a view of too few bytes names the first field that does not fit", () => {
  expect(() => Particle.view(new ArrayBuffer(30), 15)).toThrow("Field at does not fit");
  expect(() => Particle.view(Buffer.from([1]))).toThrow("Field id does not fit");
  expect(() => Particle.view(new ArrayBuffer(40), -1)).toThrow("byteOffset");
  expect(() => (struct({ text: string() }) as any).view(new ArrayBuffer(9))).toThrow("Field text has no fixed size");
});

test("one record serves message after message, as its buffer is transferred and replaced", () => {
  const first = new ArrayBuffer(Particle.size);
  const record = Particle.view(first);
  record.name = "one";
  const received = structuredClone(first, { transfer: [first] });
  expect(() => record.id).toThrow("detached");
  expect(() => (record.name = "two")).toThrow("transferred");
  expect(() => Particle.view(first)).toThrow("transferred");
  expect(rebind(record, new ArrayBuffer(100), 3)).toBe(record);
  expect(record.name).toBe("");
  expect(rebind(record, received).name).toBe("one");
  expect(() => rebind(record, new ArrayBuffer(1))).toThrow("does not fit");
  expect(record.name).toBe("one");
  expect(() => rebind({}, received)).toThrow("takes a record");
});
