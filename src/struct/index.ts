/** `objectheap/struct`: records with exact layouts, their codec, and locks for them. */
export { array, mat4x4f, vec2f, vec3f, vec4f } from "./arrays";
export { createLocks, type LockOptions, type Locks, type LockStatus } from "./locks";
export { optional } from "./optional";
export { bytes, custom, padding } from "./raw";
export { big, bool, date, f32, f64, i8, i16, i32, i64, u8, u16, u32, u64 } from "./scalars";
export { string } from "./strings";
export { rebind, struct } from "./struct";
export type { FieldType, Input, Live, LiveArray, Padding, RecordArray, Scalar, Struct, Value } from "./types";
