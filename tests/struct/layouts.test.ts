import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import * as lib from "../../src/struct";

const { array, big, bool, bytes, custom, f32, padding, string, struct, u8, u32, vec2f, vec3f } = lib;

/** Seeded structs, as `{ name, type, layout, fields }`. A field may be an earlier struct, or an array of any depth. */
function randomStructs(leaves: [string, any][], layouts: string[]) {
  const field = fc.tuple(fc.nat(), fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 2 }));
  const plans = fc.tuple(fc.constantFrom(...layouts), fc.array(field, { minLength: 1, maxLength: 6 }));
  const made: any[] = [];
  for (const [layout, picks] of fc.sample(plans, { seed: 5, numRuns: 200 })) {
    const choices = [
      ...leaves,
      ...made
        .filter(({ type }) => type.size < 200)
        .slice(-4)
        .map((s) => [s.name, s.type]),
    ];
    const fields = picks.map(([pick, lengths]) => ({ base: choices[pick % choices.length], lengths }));
    const types = fields.map(({ base, lengths }, i) => [`m${i}`, lengths.reduce((t, n) => array(t, n), base[1])]);
    made.push({ name: `S${made.length}`, layout, fields, type: struct(Object.fromEntries(types), { layout } as any) });
  }
  return made;
}

const measures = (structs) =>
  structs.map(({ type, fields }) => [type.size, ...fields.map((_, i) => type.offsetOf(`m${i}`))].join(" "));

const hasGcc = spawnSync("gcc", ["--version"]).status === 0;

function runC(source: string): Buffer {
  const folder = mkdtempSync(join(tmpdir(), "objectheap-c-"));
  try {
    const headers = ["stdbool", "stddef", "stdint", "stdio"].map((name) => `#include <${name}.h>\n`).join("");
    execFileSync("gcc", ["-x", "c", "-o", join(folder, "main"), "-"], { input: headers + source });
    return execFileSync(join(folder, "main"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

(hasGcc ? describe : describe.skip)("against gcc (skipped if there is none on the PATH)", () => {
  test('"c" and "packed" give its sizes and offsets', () => {
    const integers = [8, 16, 32, 64].flatMap((n) => [
      [`uint${n}_t`, lib[`u${n}`]],
      [`int${n}_t`, big(lib[`i${n}`])],
    ]);
    const others = { float: f32, double: lib.f64, bool, ms: lib.date, text: string(5), raw: bytes(3), vec3: vec3f };
    const structs = randomStructs([...integers, ...Object.entries(others)] as any, ["c", "c", "packed"]);
    const declarations = structs.map(({ name, layout, fields }) => {
      const members = fields.map(({ base, lengths }, i) => `${base[0]} m${i}${lengths.map((n) => `[${n}]`).join("")};`);
      return `typedef struct ${layout === "packed" ? "__attribute__((packed))" : ""} { ${members.join(" ")} } ${name};`;
    });
    const prints = structs.map(({ name, fields }) => {
      const offsets = fields.map((_, i) => `printf(" %zu", offsetof(${name}, m${i}));`);
      return `printf("%zu", sizeof(${name})); ${offsets.join("")} puts("");`;
    });
    const output = runC(`typedef double ms; typedef char text[5], raw[3]; typedef float vec3[3];
      ${declarations.join("\n")} int main(void) { ${prints.join("\n")} }`);
    expect(measures(structs)).toEqual(output.toString().trim().split(/\r?\n/));
  });

  test("a struct that C wrote reads back, and encodes to the same bytes", () => {
    const output = runC(`
      static struct { uint8_t a; struct { double x; char name[3]; } inner[2]; int16_t b; } value =
        { 1, { { 2.5, "ab" }, { -3, "c" } }, -4 };
      int main(void) { fwrite(&value, sizeof value, 1, stdout); }`);
    const Inner = struct({ x: lib.f64, name: string(3) }, { layout: "c" });
    const Outer = struct({ a: u8, inner: array(Inner, 2), b: lib.i16 }, { layout: "c" });
    const value = {
      a: 1,
      inner: [
        { x: 2.5, name: "ab" },
        { x: -3, name: "c" },
      ],
      b: -4,
    };
    expect(JSON.stringify(Outer.view(output))).toBe(JSON.stringify(value));
    expect([...Outer.encode(value)]).toEqual([...output]);
  });
});

test('"wgsl" gives the sizes and offsets of wgsl_reflect', () => {
  const leaves = ["f32", "u32", "i32", "vec2f", "vec3f", "vec4f", "mat4x4f"].map((name) => [name, lib[name]]);
  const structs = randomStructs(leaves as any, ["wgsl"]);
  const source = structs.map(({ name, fields }) => {
    const members = fields.map(
      ({ base, lengths }, i) => `m${i}: ${lengths.reduce((t, n) => `array<${t}, ${n}>`, base[0])}`,
    );
    return `struct ${name} { ${members.join(", ")} }`;
  });
  const script = join(__dirname, "support/wgsl-layouts.mjs");
  const output = execFileSync(process.execPath, [script], { input: source.join("\n"), encoding: "utf8" });
  expect(measures(structs)).toEqual(output.trim().split("\n"));
});

test("a float, a 2-vector and a float lie at 0, 8 and 16 in WGSL, and take 24 bytes", () => {
  const S = struct({ a: f32, b: vec2f, c: f32 }, { layout: "wgsl" });
  expect([S.offsetOf("a"), S.offsetOf("b"), S.offsetOf("c"), S.size]).toEqual([0, 8, 16, 24]);
});

test("in WGSL an array of vec3f has gaps, and a float fits after a lone one", () => {
  const S = struct({ list: array(vec3f, 2), v: vec3f, w: f32 }, { layout: "wgsl" });
  const floats = new Float32Array(12);
  const record = S.view(floats);
  record.w = 9;
  record.v = [6, 7, 8];
  record.list[1] = [3, 4, 5];
  expect([...floats]).toEqual([0, 0, 0, 0, 3, 4, 5, 0, 6, 7, 8, 9]);
});

test("padding and a custom alignment move the fields after them", () => {
  const vec4u = custom({ size: 16, align: 16, read: () => 0, write() {} });
  const S = struct({ a: u32, unused: padding(4), b: u32, c: vec4u }, { layout: "wgsl" });
  expect([S.offsetOf("b"), S.offsetOf("c"), S.size]).toEqual([8, 16, 32]);
});

test.each([
  [() => struct({ on: bool }, { layout: "wgsl" }), "Field on is bool, which WGSL cannot share"],
  [() => struct({ list: array(big(u32), 2) }, { layout: "wgsl" }), "Field list is big(u32)"],
  [() => struct({ inner: struct({ a: f32 }) }, { layout: "wgsl" }), 'Field inner is a "packed" struct'],
  [() => struct({ text: string() }, { layout: "c" }), "Field text has no fixed size"],
  [() => struct({ a: u8 }, { layout: "std140" as any }), "layout must be"],
  [() => struct({ a: string as any }), "Field a must be a field type"],
  [() => struct({ a: u8, 0: u8 }), "Field 0 needs another name"],
  [() => struct({ a: u8 }).offsetOf("b" as any), "Field b is unknown"],
  [() => struct({ a: string(), b: u8 }).offsetOf("b"), "Field b has no fixed offset"],
  [() => array(padding(1), 2), "cannot be padding"],
  [() => string(-1), "The size of a string"],
  [() => big(vec2f as any), "takes a scalar"],
  [() => custom({ size: 1, align: 3, read() {}, write() {} }), "power of two"],
])("%s is refused", (define, message) => {
  expect(define).toThrow(message);
});
