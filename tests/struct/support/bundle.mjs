// Bundles a program that uses every export of one subpath of the built package, and prints the bundle.
import { fileURLToPath } from "node:url";
import { rollup } from "rollup";

const entry = fileURLToPath(import.meta.resolve(process.argv[2]));
const program = {
  name: "program",
  resolveId: (id) => (id === "program" ? id : null),
  load: (id) => (id === "program" ? `export * from ${JSON.stringify(entry)};` : null),
};
const bundle = await rollup({ input: "program", plugins: [program] });
console.log((await bundle.generate({ format: "es" })).output[0].code);
