/**
 * A Rollup plugin that decides the files of the build. A user's bundler leaves out a whole file that nothing is used
 * from, but must keep the tables and classes of a file that it takes anything from. Each file costs time to load, so
 * there are few.
 */
import { resolve } from "node:path";

/** Large parts that many programs do without. */
const OPTIONAL = ["reading/lazy/start", "reading/scan", "waiting/watch", "json/parse", "json/stringify"];

const idOf = (name) => resolve(`src/${name}.ts`);

function reachedFrom(name, getModuleInfo) {
  const ids = new Set([idOf(name)]);
  for (const id of ids) for (const imported of getModuleInfo(id).importedIds) ids.add(imported);
  return ids;
}

export function chunks() {
  return {
    name: "chunks",
    buildStart() {
      for (const name of OPTIONAL) this.emitFile({ type: "chunk", id: idOf(name), preserveSignature: false });
    },
    generateBundle(_options, files) {
      // Where only constants were imported, an import of nothing is left, which bundlers warn of. Its line stays, for the map.
      for (const file of Object.values(files))
        if (file.code) file.code = file.code.replace(/^import '\.[^']*';$/gm, "");
    },
    outputOptions(options) {
      let core, struct;
      function manualChunks(id, { getModuleInfo }) {
        core ??= reachedFrom("api/create", getModuleInfo);
        struct ??= reachedFrom("struct/index", getModuleInfo);
        return core.has(id) ? (struct.has(id) ? "base" : "core") : undefined;
      }
      return { ...options, manualChunks, onlyExplicitManualChunks: true, hoistTransitiveImports: false };
    },
  };
}
