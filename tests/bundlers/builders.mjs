// Each bundler in production mode. A builder takes the project's folder, the folder to fill, and the target: "browser",
// which gives page.js and its worker, or "esm" or "cjs", which give SERVER[target]. It returns the warnings.
import { join } from "node:path";
import { promisify } from "node:util";
import esbuild from "esbuild";
import * as vite from "vite";
import webpack from "webpack";

export const SERVER = { esm: "server.mjs", cjs: "server.cjs" };

async function withWebpack(project, out, target) {
  const isModule = target === "esm";
  const stats = await promisify(webpack)({
    mode: "production",
    context: project,
    entry: target === "browser" ? "./page.js" : "./server.js",
    target: target === "browser" ? "web" : "node20",
    output: { path: out, filename: SERVER[target] ?? "page.js", chunkFilename: "[id].js", module: isModule },
    experiments: { outputModule: isModule },
    performance: false,
  });
  const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
  return [...errors, ...warnings].map(({ message }) => message);
}

async function withVite(project, out, target) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const output = { entryFileNames: SERVER[target] ?? "page.js", format: target === "cjs" ? "cjs" : "es" };
  await vite.build({
    root: project,
    configFile: false,
    mode: "production",
    logLevel: "warn",
    customLogger: { ...vite.createLogger("silent"), warn, warnOnce: warn },
    ssr: { noExternal: true },
    build: {
      outDir: out,
      emptyOutDir: false,
      minify: true,
      ssr: target !== "browser",
      rolldownOptions: { input: join(project, target === "browser" ? "page.js" : "server.js"), output },
    },
  });
  return warnings;
}

async function withEsbuild(project, out, target) {
  const { warnings } = await esbuild.build({
    absWorkingDir: project,
    bundle: true,
    minify: true,
    logLevel: "silent",
    ...(target === "browser"
      ? { entryPoints: ["page.js", "worker.js"], outdir: out, format: "esm" }
      : { entryPoints: ["server.js"], outfile: join(out, SERVER[target]), format: target, platform: "node" }),
  });
  return warnings.map(({ text }) => text);
}

export const BUILDERS = { webpack: withWebpack, vite: withVite, esbuild: withEsbuild };
