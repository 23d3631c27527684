// Reads WGSL from standard input, and prints the size and offsets of each struct as wgsl_reflect finds them.
import { readFileSync } from "node:fs";
import { WgslReflect } from "wgsl_reflect/wgsl_reflect.module.js";

const { structs } = new WgslReflect(readFileSync(0, "utf8"));
for (const { size, members } of structs) console.log([size, ...members.map(({ offset }) => offset)].join(" "));
