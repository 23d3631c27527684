import fc from "fast-check";
import { array, big, bool, f32, rebind, string, struct, u8, u16, u32, u64 } from "../../src/struct";

const Row = struct({ key: u8, tag: string(3), pair: array(big(u16), 2) });
const rowOf = (n: number) => ({ key: n % 5, tag: `t${n % 100}`, pair: [n, n + 1] });
const bytesOf = (records) => [...new Uint8Array(records.buffer, records.byteOffset, records.byteLength)];
const encodeAll = (rows) => rows.flatMap((row) => [...Row.encode(row)]);
const keysOf = (records) => Array.from(records, (record: any) => record.key);
function filled(length: number, records: any = Row.array(length)) {
  for (let i = 0; i < length; i++) records.set(i, rowOf(i));
  return records;
}

test("operations move whole records, as the same ones do in an ordinary array", () => {
  const byKey = (a, b) => a.key - b.key;
  const operations = {
    set: (r, m, i, _j, n) => (r.set(i, rowOf(n)), (m[i] = rowOf(n))),
    copy: (r, m, i, j) => (r.set(i, r.at(j)), (m[i] = m[j])),
    insert: (r, m, i, _j, n) => (r.insert(i, rowOf(n)), m.splice(i, 0, rowOf(n))),
    append: (r, m, _i, _j, n) => (r.insert(r.length, [rowOf(n), rowOf(1)]), m.push(rowOf(n), rowOf(1))),
    insertOwn: (r, m, i, j) => (r.insert(i, r.slice(j, j + 2)), m.splice(i, 0, ...m.slice(j, j + 2))),
    move: (r, m, i, j) => (r.move(i, j), m.splice(j, 0, ...m.splice(i, 1))),
    swap: (r, m, i, j) => (r.swap(i, j), ([m[i], m[j]] = [m[j], m[i]])),
    sort: (r, m) => (r.sort(byKey), m.sort(byKey)),
    reverse: (r, m) => (r.reverse(), m.reverse()),
    sortPart: (r, m, i, j) => (r.slice(i, j).sort(byKey), m.splice(i, 0, ...m.splice(i, j - i).sort(byKey))),
    copyPart: (r, m, i) => (r.slice(0, -i || m.length).copyInto(r, i), m.copyWithin(i, 0)),
  };
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(operations)), fc.nat(), fc.nat(), fc.nat(60_000)));
  fc.assert(
    fc.property(steps, fc.boolean(), (list, inPlace) => {
      const over = () => Row.array(Buffer.allocUnsafe(500), { byteOffset: 3, length: 6 });
      const records = filled(6, inPlace ? over() : undefined);
      const model = Array.from({ length: 6 }, (_, i) => rowOf(i));
      for (const [name, i, j, n] of list) operations[name](records, model, i % model.length, j % model.length, n);
      expect(bytesOf(records)).toEqual(encodeAll(model));
      expect(JSON.stringify(records)).toBe(JSON.stringify(model));
    }),
    { seed: 3, numRuns: 300 },
  );
});

test("a held record refers to its position after insert, move and sort", () => {
  const records = filled(4);
  const held = records.at(1);
  const { pair } = held;
  records.insert(0, rowOf(9));
  expect([held.tag, pair[0]]).toEqual(["t0", 0]);
  records.move(4, 1);
  expect(held.tag).toBe("t3");
  records.sort((a, b) => a.key - b.key);
  expect(held.tag).toBe("t1");
  held.key = 77;
  expect(new Uint8Array(records.buffer)[Row.size]).toBe(77);
});

test("an array over a source holds as many records as fit", () => {
  expect(Row.array(new ArrayBuffer(Row.size * 3 + 5)).length).toBe(3);
  expect(Row.array(new ArrayBuffer(Row.size * 3), { byteOffset: 1 }).length).toBe(2);
  expect(Row.array(0).length).toBe(0);
  const shared = filled(2, Row.array(2, { shared: true }));
  expect(Row.array(structuredClone(shared.buffer))[1].tag).toBe("t1");
  expect(shared.at(-1).tag).toBe("t1");
});

test("forEach reuses one record, and follows an array that grows under it", () => {
  const records = struct({ n: u32 }).array(300);
  const seen = new Set();
  records.forEach((record, index) => {
    if (index === 10) records.insert(records.length, { n: 1000 });
    record.n = index;
    seen.add(record);
  });
  expect(seen.size).toBe(1);
  expect([...records.column("n")]).toEqual([...Array(300).keys(), 1000]);
  expect(() => records.forEach((record) => (record.n = -1))).toThrow("Field n must be an integer");
  expect(() => records.forEach((record) => rebind(record, new ArrayBuffer(4)))).toThrow("cannot be rebound");
});

test("callbacks with the same text keep their own variables", () => {
  const records = struct({ n: f32 }).array(300);
  for (const step of [1, 10]) records.forEach((record) => (record.n += step));
  expect(records.at(299).n).toBe(11);
});

test("forEach does not lose writes silently when the buffer is transferred", () => {
  const records = struct({ n: u32 }).array(300);
  const giveAway = (_record, index) => index === 0 && structuredClone(records.buffer, { transfer: [records.buffer] });
  expect(() => records.forEach(giveAway)).toThrow("transferred");
  expect(() => records.reverse()).toThrow("transferred");
});

test("column copies one field of every record", () => {
  const records = filled(3);
  expect(records.column("key")).toEqual(Uint8Array.of(0, 1, 2));
  expect(records.column("pair")).toEqual(Uint16Array.of(0, 1, 1, 2, 2, 3));
  expect(records.slice(1).column("tag")).toEqual(["t1", "t2"]);
  const others = struct({ n: u64, on: bool }).array(1);
  expect([others.column("n"), others.column("on")]).toEqual([BigUint64Array.of(0n), [false]]);
});

test("slice shares bytes, and copyInto copies them", () => {
  const records = filled(4);
  records.slice(-2).at(0).key = 9;
  const copy = Row.array(5);
  records.copyInto(copy, 1);
  const raw = Buffer.alloc(records.byteLength + 2);
  records.copyInto(raw, 2);
  expect(keysOf(copy)).toEqual([0, 0, 1, 9, 3]);
  expect([...raw]).toEqual([0, 0, ...bytesOf(records)]);
});

test.each([
  [(r) => r.at(3), "Index 3 is out of bounds"],
  [(r) => r.at(-4), "Index -4 is out of bounds"],
  [(r) => r.at(), "Index undefined is out of bounds"],
  [(r) => r.set(3, rowOf(1)), "Index 3 is out of bounds"],
  [(r) => r.set(1, { ...rowOf(9), pair: [1, -1] }), "Field [1].pair[1] must be"],
  [(r) => r.move(0, 3), "Index 3 is out of bounds"],
  [(r) => r.swap(-1, 0), "Index -1 is out of bounds"],
  [(r) => r.insert(4, rowOf(1)), "from 0 to 3, but is 4"],
  [(r) => r.insert(0, [rowOf(1), { key: 1 }]), "Field [1].tag is missing"],
  [(r) => r.insert(0, rowOf(1)), "room for 0 more records"],
  [(r) => r.slice(0, 1).insert(0, rowOf(1)), "A slice cannot grow"],
  [(r) => r.sort((a) => (a.key === 2 ? a.missing.key : -1)), "undefined"],
  [(r) => r.sort(), "must be a function"],
  [(r) => r.column("kye"), "Field kye is unknown"],
  [(r) => filled(3).reverse().copyInto(r, 1), "has only 16 left"],
  [(r) => struct({ other: u64 }).array(1).copyInto(r), "same fields"],
  [(r) => Row.array(r.buffer, { length: 4 }), "4 records need 32 bytes"],
  [(r) => Row.array(r.buffer, { offset: 4 } as any), 'got "offset"'],
  [() => Row.array(-1), "The length of an array"],
])("%s throws and changes nothing", (act, message) => {
  const records = filled(3, Row.array(3, { shared: true }));
  expect(() => act(records)).toThrow(message);
  expect(bytesOf(records)).toEqual(encodeAll([0, 1, 2].map(rowOf)));
});

test("without SharedArrayBuffer, unshared records work and shared ones name the headers", () => {
  const original = globalThis.SharedArrayBuffer;
  delete (globalThis as any).SharedArrayBuffer;
  try {
    expect(keysOf(filled(2))).toEqual([0, 1]);
    expect(() => Row.array(2, { shared: true })).toThrow(/COOP and COEP/);
  } finally {
    globalThis.SharedArrayBuffer = original;
  }
});
