// Prints what seeded operations give, errors included, so that runs with and without generated code can be compared.
import { createHash } from "node:crypto";
import { inspect } from "node:util";
import fc from "fast-check";
import * as lib from "objectheap/struct";
import { readLike, samples, writeLeaves } from "./schemas.cjs";

function attempt(action) {
  try {
    return inspect(action(), { depth: null, maxArrayLength: null, breakLength: Infinity, compact: true });
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}
const lines = [];
const log = (action) => lines.push(attempt(action));
const digest = (buffer) => createHash("sha1").update(new Uint8Array(buffer)).digest("hex");

for (const { type, values, bytes } of fc.sample(samples(lib, { variable: true }), { seed: 1, numRuns: 100 })) {
  const [name] = Object.keys(values[0]);
  log(() => type.encode(values[0]));
  log(() => type.decode(Uint8Array.from(bytes[1])));
  log(() => type.decode(Uint8Array.from(bytes[1].slice(0, -1))));
  log(() => type.encode({ ...values[0], stray: 1 }));
  log(() => type.encode({ ...values[0], [name]: null }));
  log(() => type.encode({}));
}

for (const { type, values } of fc.sample(samples(lib, { variable: false }), { seed: 2, numRuns: 60 })) {
  const [name] = Object.keys(values[0]);
  const records = type.array(300);
  records.forEach((record, index) => index % 99 === 0 && writeLeaves(record, values[index % 2]));
  log(() => digest(records.buffer));
  log(() => [readLike(records.at(99), values[1]), records.at(0), JSON.stringify(records.at(0))]);
  log(() => (records.at(0)[name] = null));
  log(() => (records.at(0).stray = 1));
}

const Aligned = lib.struct({ a: lib.f32, b: lib.array(lib.vec3f, 2), gap: lib.padding(4) }, { layout: "wgsl" });
const aligned = { a: 1, b: [Float32Array.of(2, 3, 4), [5, 6, 7]] };
log(() => [
  Aligned.encode(aligned),
  Aligned.decode(Aligned.encode(aligned)),
  Aligned.view(Aligned.encode(aligned)).b[1].z,
]);
log(() => JSON.stringify(lib.struct({ toJSON: lib.u8, b: lib.u8 }).view(Uint8Array.of(1, 2))));

console.log(JSON.stringify({ generates: attempt(() => new Function("return 1")()) === "1", lines }));
