/** Where each field of a struct goes, in each layout. */
import { describe } from "../errors";
import { alignUp, type Codec, codecOf } from "./codec";
import { explain, Fault } from "./fault";
import type { Layout } from "./types";

/** A field in its place. */
export interface Placed {
  readonly name: string;
  readonly codec: Codec;
  /** Undefined after a variable-size field. */
  readonly offset: number | undefined;
  /** The bytes of alignment after it. */
  readonly gap: number;
}

/** Where the fields of a struct lie. */
export interface Placement extends Pick<Codec, "size" | "minSize" | "align" | "signature"> {
  readonly fields: readonly Placed[];
}

const LAYOUTS: readonly Layout[] = ["packed", "c", "wgsl"];

function resolveField(name: string, type: unknown, layout: Layout): Codec {
  try {
    if (/^(0|[1-9]\d*)$/.test(name)) {
      throw new Fault(
        TypeError,
        "needs another name: JavaScript moves integer keys to the front, so its place is lost",
      );
    }
    const codec = codecOf(`Field ${name}`, type, layout);
    if (codec.size === undefined && layout !== "packed") {
      throw new Fault(TypeError, `has no fixed size, which the "${layout}" layout needs`);
    }
    return codec;
  } catch (thrown) {
    throw explain(thrown, name);
  }
}

/**
 * Lays the fields out in order. C and WGSL follow one rule, and differ in the alignment of their types: each field
 * starts at a multiple of its alignment, and the size is a multiple of the largest.
 */
export function place(types: object, layout: Layout): Placement {
  if (typeof types !== "object" || types === null || Array.isArray(types)) {
    throw new TypeError(`struct() takes an object of field types, but got ${describe(types)}.`);
  }
  if (!LAYOUTS.includes(layout)) {
    throw new RangeError(`layout must be "packed", "c" or "wgsl", but is ${String(layout)}.`);
  }
  const resolved = Object.entries(types).map(([name, type]) => ({ name, codec: resolveField(name, type, layout) }));
  const aligns = resolved.map(({ codec }) => (layout === "packed" ? 1 : codec.align));
  const align = aligns.reduce((a, b) => Math.max(a, b), 1);
  let minSize = 0;
  let fixed = true;
  const fields = resolved.map(({ name, codec }, index): Placed => {
    const offset = fixed ? minSize : undefined;
    const end = minSize + codec.minSize;
    minSize = alignUp(end, aligns[index + 1] ?? align);
    fixed &&= codec.size !== undefined;
    return { name, codec, offset, gap: minSize - end };
  });
  const parts = fields.map(({ name, codec, gap }) => `${JSON.stringify(name)}:${codec.signature}+${gap}`);
  return { fields, size: fixed ? minSize : undefined, minSize, align, signature: `{${parts.join()}}` };
}
