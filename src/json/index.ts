/** JSON straight into a heap, and out again. */
export { parse, type ParseOptions, parseStream, type ParseStreamOptions } from "./parse";
export { stringify, type StringifyOptions, stringifyStream, type StringifyStreamOptions } from "./stringify";
