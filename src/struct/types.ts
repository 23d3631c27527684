/** The public types of structs. */

/** Bytes to read or write: an ArrayBuffer, a SharedArrayBuffer, a Buffer, a typed array or a DataView. */
export type ByteSource = ArrayBufferLike | ArrayBufferView;

/** How a struct places its fields: with no gaps, as a C compiler does, or as WGSL does. */
export type Layout = "packed" | "c" | "wgsl";

/** The options of `struct`. */
export interface StructOptions {
  /** The default is `"packed"`. */
  layout?: Layout;
}

/**
 * The type of a field. `decode` gives a `V`, `encode` takes an `I`, and a record shows an `L`. `Numbers` is the typed
 * array that can hold a column of it.
 */
export interface FieldType<V = unknown, I = V, L = V, Size extends number | undefined = number, Numbers = undefined> {
  /** The bytes that it takes, or undefined if that depends on the value. */
  readonly size: Size;
  /** For the compiler only: there is no such property. */
  readonly "~types": { value: V; input: I; live: L; numbers: Numbers };
}

/** Any field type. */
export type AnyType = FieldType<unknown, unknown, unknown, number | undefined, unknown>;

/** The ordinary value of a type, as `decode` returns it. */
export type Value<T extends AnyType> = T["~types"]["value"];
/** What `encode`, `write` and `set` take for a type. */
export type Input<T extends AnyType> = T["~types"]["input"];
/** The live form of a type: for a struct, its record. */
export type Live<T extends AnyType> = T["~types"]["live"];

/** A type that is one number in the bytes. */
export interface Scalar<V, Numbers = undefined> extends FieldType<V, V, V, number, Numbers> {
  /** For the compiler only. */
  readonly "~scalar": true;
}

/** The type of unused bytes. */
export interface Padding extends FieldType<never> {
  /** For the compiler only. */
  readonly "~padding": true;
}

/** The definition of a type of your own. Its functions touch only `size` bytes of `view`, from `byteOffset` on. */
export interface CustomType<T> {
  size: number;
  /** Its alignment in the `"c"` and `"wgsl"` layouts. The default is 1. */
  align?: number;
  read(view: DataView, byteOffset: number): T;
  /** It may throw to refuse a value. Nothing is then written. */
  write(view: DataView, byteOffset: number, value: T): void;
}

/** An array in a record. Its elements are the record's bytes. An ordinary array can be assigned in its place. */
export interface LiveArray<T> extends Iterable<T> {
  readonly length: number;
  [index: number]: T;
  /** Faster than an index, and counts back from the end if `index` is negative. It throws out of bounds. */
  at(index: number): T | undefined;
  forEach(visit: (element: T, index: number) => void): void;
}

type ArrayInput<T extends AnyType> = ArrayLike<Input<T>> & object;

/** The type of an array of any length. */
export type ArrayType<T extends AnyType> = FieldType<Value<T>[], ArrayInput<T>, never, undefined>;

/** The type of an array of one length. */
export type FixedArrayType<T extends AnyType> = FieldType<
  Value<T>[],
  ArrayInput<T>,
  LiveArray<Live<T>>,
  T["size"],
  T["~types"]["numbers"]
>;

// A property has one type for reading and writing. Only optional components let an ordinary array be assigned, and
// only `any` lets an optional one be used in arithmetic.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Components<Name extends string> = { [K in Name]?: any };

/** The type of a GPU vector or matrix. */
export type Vector<Name extends string> = FieldType<
  number[],
  ArrayLike<number>,
  LiveArray<number> & Components<Name>,
  number,
  Float32Array
>;

/** The fields of a struct, in order. */
export type Fields = Record<string, AnyType>;

type Flat<T> = { [K in keyof T]: T[K] } & {};
type Named<F extends Fields> = { [K in keyof F]: F[K] extends Padding ? never : K }[keyof F];
type OptionalIn<F extends Fields> = { [K in keyof F]: undefined extends Input<F[K]> ? K : never }[keyof F];
type SizeOf<F extends Fields> = undefined extends F[keyof F]["size"] ? undefined : number;

type StructValue<F extends Fields> = Flat<{ [K in Named<F>]: Value<F[K]> }>;
type StructRecord<F extends Fields> = Flat<{ [K in Named<F>]: Live<F[K]> }>;
type StructInput<F extends Fields> = Flat<
  { [K in Exclude<Named<F>, OptionalIn<F>>]: Input<F[K]> } & { [K in OptionalIn<F>]?: Input<F[K]> }
>;
type Column<T extends AnyType> = T["~types"]["numbers"] extends undefined ? Value<T>[] : T["~types"]["numbers"];
type FixedSize = { readonly size: number };

/** A struct: a field type that also makes records and codes messages. */
export interface Struct<F extends Fields> extends FieldType<
  StructValue<F>,
  StructInput<F>,
  StructRecord<F>,
  SizeOf<F>
> {
  /** Where a field starts, in bytes from the start of the struct. */
  offsetOf(field: keyof F & string): number;
  /** A live record over the bytes of `source`. */
  view(this: FixedSize, source: ByteSource, byteOffset?: number): StructRecord<F>;
  /** `length` zeroed records in a new buffer. */
  array(this: FixedSize, length: number, options?: { shared?: false }): RecordArray<F, ArrayBuffer>;
  array(this: FixedSize, length: number, options: { shared: true }): RecordArray<F, SharedArrayBuffer>;
  array(this: FixedSize, length: number, options: { shared?: boolean }): RecordArray<F>;
  /** Records over the bytes of `source`: by default, as many as fit. */
  array(this: FixedSize, source: ByteSource, options?: { byteOffset?: number; length?: number }): RecordArray<F>;
  /** The bytes of `value`, in a buffer of their own. */
  encode(value: StructInput<F>): Uint8Array<ArrayBuffer>;
  /** An ordinary copy of the value at the start of `source`. */
  decode(source: ByteSource): StructValue<F>;
  /** Writes the bytes of `value` into `target`, and returns the offset after them. */
  write(target: ByteSource, offset: number, value: StructInput<F>): number;
  /** The value at `offset`, and the offset after it. */
  read(source: ByteSource, offset?: number): { value: StructValue<F>; offset: number };
}

/** Records side by side in one buffer. A record refers to a position: when bytes move, it shows what is there now. */
export interface RecordArray<F extends Fields, Buffer extends ArrayBufferLike = ArrayBufferLike> extends Iterable<
  StructRecord<F>
> {
  readonly length: number;
  /** The whole buffer. The records take `byteLength` bytes of it, from `byteOffset` on. */
  readonly buffer: Buffer;
  readonly byteOffset: number;
  readonly byteLength: number;
  /** As `at`, but slower. */
  readonly [index: number]: StructRecord<F>;
  /** A new live record. A negative index counts back from the end. */
  at(index: number): StructRecord<F>;
  /** Replaces a whole record. */
  set(index: number, value: StructInput<F>): void;
  /** The fast way through. `record` is one object that moves along, so do not keep it. */
  forEach(visit: (record: StructRecord<F>, index: number) => void): void;
  /** A part of this array, over the same bytes. */
  slice(start?: number, end?: number): RecordArray<F, Buffer>;
  /** Adds one record or several before `index`. The later ones move up, and `length` grows. */
  insert(index: number, values: StructInput<F> | ArrayLike<StructInput<F>>): void;
  /** Takes the record at `from` out and puts it back at `to`. The ones between shift by one. */
  move(from: number, to: number): void;
  /** Exchanges two records. */
  swap(first: number, second: number): void;
  /** Sorts the bytes in place, and keeps the order of equal records. `a` and `b` are reused. */
  sort(compare: (a: StructRecord<F>, b: StructRecord<F>) => number): this;
  /** Reverses the bytes in place, record by record. */
  reverse(): this;
  /** Copies every record into an array of the same struct from the index `start`, or into bytes from that offset. */
  copyInto(target: RecordArray<F> | ByteSource, start?: number): void;
  /** A copy of one field of every record. Numbers, and arrays of numbers, come in one flat typed array. */
  column<K extends Named<F>>(field: K): Column<F[K]>;
}
