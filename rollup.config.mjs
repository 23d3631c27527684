import typescript from "@rollup/plugin-typescript";
import { dts } from "rollup-plugin-dts";
import { chunks } from "./scripts/chunks.mjs";
import { inlineConstants } from "./scripts/inline-constants.mjs";

// One build for all subpaths, so that they share the chunks of the core.
const input = {
  index: "src/index.ts",
  store: "src/store/index.ts",
  keyv: "src/keyv.ts",
  struct: "src/struct/index.ts",
  channel: "src/channel/index.ts",
  json: "src/json/index.ts",
  node: "src/node/index.ts",
};
const external = [/^node:/, "koffi"];

const output = (format, extension) => ({
  dir: "dist",
  format,
  entryFileNames: `[name].${extension}`,
  chunkFileNames: `chunks/[name]-[hash].${extension}`,
  generatedCode: "es2015",
  // TypeScript's own maps count one folder too many.
  sourcemapPathTransform: (path) => path.replace(/^\.\.[\\/]/, ""),
});

/** The command is run, and never required. */
const commandOnce = {
  name: "command-once",
  generateBundle(_options, files) {
    for (const name of ["command.cjs", "command.cjs.map"]) delete files[name];
  },
};

export default [
  {
    input: { ...input, command: "src/node/command/main.ts" },
    external,
    plugins: [
      typescript({ noEmit: false, outDir: "dist", sourceMap: true, inlineSources: true }),
      inlineConstants(),
      chunks(),
      commandOnce,
    ],
    output: [
      {
        ...output("es", "js"),
        sourcemap: true,
        banner: ({ name }) => (name === "command" ? "#!/usr/bin/env node" : ""),
      },
      { ...output("cjs", "cjs"), sourcemap: true },
    ],
  },
  { input, external, plugins: [dts()], output: [output("es", "d.ts"), output("es", "d.cts")] },
];
