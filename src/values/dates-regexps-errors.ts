/** The former home of these names. */
export { TIME, timeOf } from "./dates";
