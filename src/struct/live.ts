/** Live views (records, and the arrays in them): their hidden state, and the accessors of their members. */
import { sharedSymbol } from "../per-thread";
import { type FixedCodec, type LiveClass, writeField } from "./codec";
import { explain } from "./fault";
import { commonAlignment, Memory } from "./memory";
import { Program } from "./program";

// The state of a live view has symbols for keys, since any string may name a field.
/** The key of a live view's Memory. */
export const MEMORY: unique symbol = sharedSymbol("struct.memory") as never;
/** The key of where in its Memory a live view starts. */
export const OFFSET: unique symbol = sharedSymbol("struct.offset") as never;
/** The key of the field that a live array belongs to. */
export const LABEL: unique symbol = sharedSymbol("struct.label") as never;
/** The key of a live view's codec. */
export const CODEC: unique symbol = sharedSymbol("struct.codec") as never;
/** The key of a flag on the views that `forEach` hands out, which depend on the lanes of one Memory. */
export const USES_LANES: unique symbol = sharedSymbol("struct.usesLanes") as never;
/** The key under which Node, Bun and Deno look for a way to print an object. */
export const INSPECT: unique symbol = Symbol.for("nodejs.util.inspect.custom") as never;

/** A record, or an array in one. */
export interface LiveView {
  [MEMORY]: Memory;
  [OFFSET]: number;
  [LABEL]: string;
  readonly [CODEC]: FixedCodec;
  readonly [USES_LANES]?: boolean;
}

/** A named part of a live view. */
export interface Member {
  readonly name: string;
  readonly offset: number;
  readonly codec: FixedCodec;
}

/**
 * The end of a live view's prototype chain. Fields are found before it, so the Proxy sees only other names, and can
 * refuse a write that would otherwise make a stray property and change no bytes.
 */
export function catchAll(handler: ProxyHandler<object>): object {
  const state = { writable: true, value: undefined };
  return Object.create(new Proxy({}, handler), { [MEMORY]: state, [OFFSET]: state, [LABEL]: state });
}

/** A field's value in a form that JSON can show. */
export function toJsonValue(value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Uint8Array) return Array.from(value);
  return isLive(value) && "toJSON" in value && typeof value.toJSON === "function" ? value.toJSON() : value;
}

/** Whether `value` is a record, an array in one, or an array of records. */
export function isLive(value: unknown): value is LiveView {
  return typeof value === "object" && value !== null && MEMORY in value;
}

function accessorSource(program: Program, { name, offset, codec }: Member, alignment: number): string {
  const key = JSON.stringify(name);
  const memory = `this[${program.name(MEMORY)}]`;
  const at = `this[${program.name(OFFSET)}] + ${offset}`;
  const aligned = commonAlignment(alignment, offset);
  const { scalar, size } = codec;
  let read: string;
  let write: string;
  if (scalar?.littleEndian && aligned >= size) {
    const slot = `${memory}.lanes.${scalar.kind}[(${at}) >>> ${Math.log2(size)}]`;
    read = program.revive(scalar, slot);
    write = `${slot} = ${program.name(scalar.check)}(value);`;
  } else if (scalar) {
    read = program.get(scalar, `${memory}.view`, at);
    write = program.set(scalar, `${memory}.view`, at, "value");
  } else {
    const reader = codec.liveClass ? `new ${program.name(codec.liveClass(aligned))}` : program.name(codec.load);
    read = `${reader}(${memory}, ${at}, ${key})`;
    write = `${program.name(writeField)}(${program.name(codec)}, ${memory}, ${at}, value);`;
  }
  return `
    get [${key}]() { return ${read}; },
    set [${key}](value) { try { ${write} } catch (thrown) { throw ${program.name(explain)}(thrown, ${key}); } },`;
}

function generatedParts(members: readonly Member[], alignment: number): [LiveClass, PropertyDescriptorMap] | undefined {
  const program = new Program();
  const accessors = members.map((member) => accessorSource(program, member, alignment));
  return program.evaluate(`[
    class Live {
      constructor(memory, offset, label) {
        this[${program.name(MEMORY)}] = memory;
        this[${program.name(OFFSET)}] = offset;
        this[${program.name(LABEL)}] = label;
      }
    },
    Object.getOwnPropertyDescriptors({ ${accessors.join("")} }),
  ]`);
}

function interpretedParts(members: readonly Member[]): [LiveClass, PropertyDescriptorMap] {
  const accessor = ({ name, offset, codec }: Member): PropertyDescriptor => ({
    enumerable: true,
    configurable: true,
    get(this: LiveView) {
      return codec.load(this[MEMORY], this[OFFSET] + offset, name);
    },
    set(this: LiveView, value: unknown) {
      try {
        writeField(codec, this[MEMORY], this[OFFSET] + offset, value);
      } catch (thrown) {
        throw explain(thrown, name);
      }
    },
  });
  class Live {
    constructor(memory: Memory, offset: number, label?: string) {
      Object.assign(this, { [MEMORY]: memory, [OFFSET]: offset, [LABEL]: label });
    }
  }
  return [Live, Object.fromEntries(members.map((member) => [member.name, accessor(member)]))];
}

/** For a struct with a field named `toJSON`. `JSON.stringify` then shows only own properties, so the fields become own. */
function withOwnFields(Live: LiveClass, accessors: PropertyDescriptorMap): LiveClass {
  return class extends Live {
    constructor(memory: Memory, offset: number, label?: string) {
      super(memory, offset, label);
      Object.defineProperties(this, accessors);
    }
  };
}

/** The `liveClass` and `load` of a codec whose views have `members`, and inherit from `prototype`. */
export function liveAccess(
  members: readonly Member[],
  prototype: () => object,
): Required<Pick<FixedCodec, "liveClass" | "load">> {
  const classes: LiveClass[] = [];
  const build = (alignment: number): LiveClass => {
    const [Live, accessors] = generatedParts(members, alignment) ?? interpretedParts(members);
    Object.defineProperties(Live.prototype, { ...accessors, [USES_LANES]: { value: alignment > 0 } });
    Object.setPrototypeOf(Live.prototype, prototype());
    const View = Object.hasOwn(accessors, "toJSON") ? withOwnFields(Live, accessors) : Live;
    return Object.assign(View, { specimen: new View(Memory.specimen, 0, "") });
  };
  const liveClass = (alignment: number): LiveClass => (classes[alignment] ??= build(alignment));
  return { liveClass, load: (memory, at, label) => new (liveClass(0))(memory, at, label) };
}
