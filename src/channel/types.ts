/** The public types of channels. */
import type { AnyType, Input, Value } from "../struct/types";

/** One command. It has a reply if it names `success` or `failure`; `null` stands for a reply with no data. */
export interface Command {
  readonly data?: AnyType | null;
  readonly success?: AnyType | null;
  readonly failure?: AnyType | null;
}

/** The commands of a protocol, by name. `null` is a command with no data and no reply. */
export type Commands = Record<string, Command | null>;

/** What both ends of a channel agree on. */
export interface Protocol<C extends Commands = Commands> {
  readonly commands: C;
}

type Part = keyof Command;
type Received<C, P extends Part> = C extends Record<P, infer T extends AnyType> ? Value<T> : undefined;
type Answer<C, P extends Part> = { status: P } & (C extends Record<P, infer T extends AnyType>
  ? { data: Input<T> }
  : { data?: undefined });

/** How a command ended. A command with no reply succeeds once it is handed to the transport. */
export type Reply<C> =
  | { status: "success"; data: Received<C, "success"> }
  | (C extends { failure: unknown } ? { status: "failure"; data: Received<C, "failure"> } : never)
  | { status: "error"; data: string };

type HandlerResult<C> = C extends { success: unknown } | { failure: unknown }
  ? | Answer<C, "success">
    | (C extends { failure: unknown } ? Answer<C, "failure"> : never)
    | (C extends { success: AnyType } ? never : void)
  : unknown;

/** The functions that serve the peer's commands. Where success has no data, returning nothing is a success. */
export type Handlers<C extends Commands> = {
  [K in keyof C]?: (
    data: Received<C[K], "data">,
    channel: Channel<C>,
  ) => HandlerResult<C[K]> | PromiseLike<HandlerResult<C[K]>>;
};

/** The options of `openChannel`. */
export interface ChannelOptions<C extends Commands> {
  handlers?: Handlers<C>;
  /** How long the handshake, and by default each `send`, may take. The default is 30,000. */
  timeout?: number;
  /** The key that this end had before, to be known again after a reconnection. The default is a new random key. */
  sessionKey?: string;
  /** A larger frame from the peer closes the channel. The default is 1 MiB. */
  maxMessageSize?: number;
  /** Whether the peer is sent the message of an exception from a handler. The default is false. */
  exposeErrors?: boolean;
  /** Gets what a handler or `onClose` threw. The default writes it to the console. */
  onError?: (error: unknown, command: string | undefined) => void;
  /** Called once, however the channel closes. */
  onClose?: (reason: string) => void;
}

/** The options of `send`. */
export interface SendOptions {
  /** How long to wait for the reply. The default is the channel's `timeout`. */
  timeout?: number;
}

type SendArguments<C> =
  C extends Record<"data", infer T extends AnyType>
    ? [data: Input<T>, options?: SendOptions]
    : [data?: undefined, options?: SendOptions];

/** One end of a connection. */
export interface Channel<C extends Commands = Commands> {
  /** Resolves after the handshake. Rejects, with the reason, if the channel closes first. */
  readonly ready: Promise<void>;
  /** This end's key. It identifies, and does not authenticate. */
  readonly sessionKey: string;
  /** The key that the peer claims, once the channel is ready. */
  readonly peerSessionKey: string | undefined;
  /** Sends a command, after the handshake if need be. It rejects only if its arguments are wrong. */
  send<K extends keyof C & string>(command: K, ...rest: SendArguments<C[K]>): Promise<Reply<C[K]>>;
  /** Ends the channel, and tells the peer `reason`. Each pending `send` gets the status `"error"`. */
  close(reason?: string): void;
}

/** A standard WebSocket, or one of the `ws` package. */
export interface SocketLike {
  readonly readyState: number;
  binaryType: string;
  send(data: Uint8Array<ArrayBuffer>): void;
  close(code?: number, reason?: string): void;
}

/** A MessagePort, a Worker, or a worker's own `self` or `parentPort`. */
export interface PortLike {
  postMessage(message: unknown): void;
}

/** What a channel runs over. */
export type Endpoint = SocketLike | PortLike;
