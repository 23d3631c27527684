// Fails if the files of a folder import values from each other in a circle: node scripts/import-circles.mjs src
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";

/** For each file, the files whose code it loads. esbuild drops the imports that name only types, as the build does. */
function importsIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".ts"));
  if (files.length === 0) throw new Error(`${folder} has no TypeScript files.`);
  const { metafile } = buildSync({
    entryPoints: files.map((file) => join(folder, file)),
    bundle: true,
    splitting: true,
    format: "esm",
    packages: "external",
    outdir: "unused",
    write: false,
    metafile: true,
  });
  const loadedBy = ({ imports }) => imports.filter(({ external }) => !external).map(({ path }) => path);
  return new Map(Object.entries(metafile.inputs).map(([file, input]) => [file, new Set(loadedBy(input))]));
}

/** One circle for each import that closes one. Without all those imports, none would be left. */
function circlesIn(imports) {
  const [circles, trail, done] = [[], [], new Set()];
  const visit = (file) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file]);
    else if (!done.has(file)) {
      trail.push(file);
      imports.get(file).forEach(visit);
      done.add(trail.pop());
    }
  };
  [...imports.keys()].sort().forEach(visit);
  return circles;
}

for (const circle of circlesIn(importsIn(process.argv[2]))) {
  console.error(`A circle of imports: ${circle.join(" -> ")}`);
  process.exitCode = 1;
}
