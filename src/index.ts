export { ObjectHeapError } from "./errors";
