/** A protocol in the form that frames are coded from. */
import type { Codec } from "../struct/codec";

/** The part of a codec that a frame needs. */
export type Payload = Pick<Codec, "signature" | "encode" | "decode">;

/** A command, ready to be coded. */
export interface Route {
  readonly name: string;
  readonly index: number;
  readonly data: Payload;
  /** Undefined for a command with no reply. */
  readonly success: Payload | undefined;
  readonly failure: Payload | undefined;
}

/** A protocol, ready to be coded. */
export interface Routes {
  readonly byIndex: readonly Route[];
  readonly byName: ReadonlyMap<string, Route>;
  /** Tells protocols apart in the handshake. */
  readonly fingerprint: bigint;
}
