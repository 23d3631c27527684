/** The codec of a struct, made from those of its fields. */
import { type Codec, type FixedCodec, copyField } from "./codec";
import type { Cursor } from "./cursor";
import { explain, unknownField, within, wrongKind } from "./fault";
import type { Placed, Placement } from "./layout";
import {
  catchAll,
  CODEC,
  INSPECT,
  isLive,
  liveAccess,
  type LiveView,
  type Member,
  MEMORY,
  OFFSET,
  toJsonValue,
} from "./live";
import { Program } from "./program";

type Fields = Record<string, unknown>;
type Coder = Pick<Codec, "encode" | "decode">;

/** The slow checks of `encode`, which generated code calls only for an unusual value. */
interface Checks {
  /** Throws unless `value` is an object. For a record of this very struct, copies its bytes and returns true. */
  copyOrRefuse(cursor: Cursor, value: unknown): boolean;
  /** Throws if `key` is a property of `value` and no field. */
  checkKey(value: object, key: string): void;
}

/** A field's value. A field such as `constructor` counts as missing if `value` only inherits it from Object.prototype. */
function fieldOf(value: Fields, name: string): unknown {
  const inherited = name in Object.prototype && !Object.hasOwn(value, name) && !isLive(value);
  return inherited ? undefined : value[name];
}

function generatedCoder(fields: readonly Placed[], names: readonly string[], checks: Checks): Coder | undefined {
  const program = new Program();
  const each = (skip: string, step: (field: Placed, index: number) => string): string => {
    const steps = fields.map(
      (field, index) =>
        `field = ${index}; ${step(field, index)} ${field.gap > 0 ? `cursor.${skip}(${field.gap});` : ""}`,
    );
    return `
      let field = 0;
      try { ${steps.join("\n")} }
      catch (thrown) { throw ${program.name(within)}(thrown, ${program.name(fields)}[field].name); }`;
  };
  const read = ({ name, codec }: Placed): string => {
    if (codec.isPadding) return "undefined";
    const key = JSON.stringify(name);
    return name in Object.prototype ? `${program.name(fieldOf)}(value, ${key})` : `value[${key}]`;
  };
  // Only a computed key makes a property of __proto__, and only literal keys make the object in one step.
  const properties = fields.flatMap(({ name, codec }, index) =>
    codec.isPadding ? [] : `${name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)}: v${index}`,
  );
  return program.evaluate(`{
    encode(cursor, value) {
      if (typeof value !== "object" || value === null || value[${program.name(CODEC)}] !== undefined) {
        if (${program.name(checks.copyOrRefuse)}(cursor, value)) return;
      }
      let next = 0;
      for (const key in value) {
        if (key !== ${program.name(names)}[next++]) ${program.name(checks.checkKey)}(value, key);
      }
      ${each("writeZeros", (field) => program.encode(field.codec, read(field)))}
    },
    decode(cursor) {
      ${each("take", ({ codec }, index) => `var v${index} = ${program.decode(codec)};`)}
      return { ${properties.join()} };
    },
  }`);
}

function interpretedCoder(fields: readonly Placed[], checks: Checks): Coder {
  const each = (step: (field: Placed) => void): void => {
    for (const field of fields) {
      try {
        step(field);
      } catch (thrown) {
        throw within(thrown, field.name);
      }
    }
  };
  return {
    encode(cursor, value) {
      if (checks.copyOrRefuse(cursor, value)) return;
      for (const key in value as Fields) checks.checkKey(value as Fields, key);
      each(({ name, codec, gap }) => {
        codec.encode(cursor, fieldOf(value as Fields, name));
        cursor.writeZeros(gap);
      });
    },
    decode(cursor) {
      const entries: [string, unknown][] = [];
      each(({ name, codec, gap }) => {
        const value = codec.decode(cursor);
        if (!codec.isPadding) entries.push([name, value]);
        cursor.take(gap);
      });
      return Object.fromEntries(entries);
    },
  };
}

function recordPrototype(codec: Codec, names: readonly string[]): object {
  const end = catchAll({
    set(target, key, value, record) {
      if (typeof key === "symbol") return Reflect.set(target, key, value, record);
      throw explain(unknownField(key, names));
    },
  });
  function toJSON(this: Fields): Fields {
    return Object.fromEntries(names.map((name) => [name, toJsonValue(this[name])]));
  }
  function inspect(this: LiveView): unknown {
    return copyField(this[CODEC], this[MEMORY], this[OFFSET]);
  }
  return Object.create(end, { [CODEC]: { value: codec }, toJSON: { value: toJSON }, [INSPECT]: { value: inspect } });
}

/** The codec of a struct. */
export function structCodec({ fields, ...measures }: Placement): Codec {
  const members = fields.filter(({ codec }) => !codec.isPadding);
  const names = members.map(({ name }) => name);
  const known = new Set(names);
  const checks: Checks = {
    copyOrRefuse(cursor, value) {
      if (typeof value !== "object" || value === null) throw wrongKind("an object", value);
      const record = value as LiveView;
      if (record[CODEC] !== codec) return false;
      const end = record[OFFSET] + (codec as FixedCodec).size;
      cursor.writeBytes(record[MEMORY].upTo(end).subarray(record[OFFSET], end));
      return true;
    },
    checkKey(value, key) {
      if (!known.has(key) && (Object.hasOwn(value, key) || isLive(value))) throw unknownField(key, names);
    },
  };
  const codec: Codec = {
    ...measures,
    fieldAt: (at) => fields.findLast(({ offset }) => offset !== undefined && offset <= at)?.name,
    ...(generatedCoder(fields, names, checks) ?? interpretedCoder(fields, checks)),
    ...(measures.size !== undefined &&
      liveAccess(members as readonly unknown[] as Member[], () => recordPrototype(codec, names))),
  };
  return codec;
}
