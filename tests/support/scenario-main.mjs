import { pathToFileURL } from "node:url";

const [file, name, args] = process.argv.slice(2);
const value = await (await import(pathToFileURL(file)))[name](...JSON.parse(args));
process.stdout.write(JSON.stringify(value ?? null));
