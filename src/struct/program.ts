/** Putting together the generated code of accessors and codecs. */
import { generate } from "../codegen";
import type { Codec, ScalarForm } from "./codec";

let programs = 0;

/** Generated code in the making. Values enter it by name, and users' text only through `JSON.stringify`. */
export class Program {
  private readonly names = new Map<unknown, string>();

  /** An identifier for `value`. */
  name(value: unknown): string {
    if (!this.names.has(value)) this.names.set(value, `$${this.names.size}`);
    return this.names.get(value)!;
  }

  /** An expression for the value of a scalar whose stored number is `stored`. */
  revive(scalar: ScalarForm, stored: string): string {
    return scalar.revive ? `${this.name(scalar.revive)}(${stored})` : stored;
  }

  /** An expression that reads a scalar through a DataView. */
  get(scalar: ScalarForm, view: string, at: string): string {
    return this.revive(scalar, `${view}.get${scalar.kind}(${at}, ${scalar.littleEndian})`);
  }

  /** A statement that checks a scalar and writes it through a DataView. */
  set(scalar: ScalarForm, view: string, at: string, value: string): string {
    return `${view}.set${scalar.kind}(${at}, ${this.name(scalar.check)}(${value}), ${scalar.littleEndian});`;
  }

  /** An expression that reads a value from `cursor`. */
  decode(codec: Codec): string {
    if (codec.scalar) return this.get(codec.scalar, "cursor.view", `cursor.take(${codec.size})`);
    return `${this.name(codec.decode)}(cursor)`;
  }

  /** A statement that writes `value` to `cursor`. */
  encode(codec: Codec, value: string): string {
    if (!codec.scalar) return `${this.name(codec.encode)}(cursor, ${value});`;
    return `{ const at = cursor.reserve(${codec.size}); ${this.set(codec.scalar, "cursor.view", "at", value)} }`;
  }

  /** The value of `expression`, or undefined where generated code is forbidden. */
  evaluate<T>(expression: string): T | undefined {
    const constants = [...this.names.values()].map((name, index) => `const ${name} = values[${index}];`);
    // An engine shares type feedback between equal sources, so a serial number makes each source differ.
    const body = `${constants.join("")} return ${expression}; // ${programs++}`;
    return generate<T>({ values: [...this.names.keys()] }, body);
  }
}
