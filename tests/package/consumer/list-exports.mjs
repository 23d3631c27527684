import { createRequire } from "node:module";

const subpath = process.argv[2];
const builds = { esm: await import(subpath), cjs: createRequire(import.meta.url)(subpath) };
console.log(JSON.stringify({ esm: Object.keys(builds.esm).sort(), cjs: Object.keys(builds.cjs).sort() }));
