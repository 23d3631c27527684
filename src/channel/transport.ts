/** Carrying frames over a WebSocket or a message port. */
import { describe } from "../errors";
import { bytesOf, isBuffer } from "../struct/memory";
import { startTimer } from "../struct/timer";
import type { Endpoint, PortLike, SocketLike } from "./types";

/** The calls from a transport to its channel. It makes none of these before `connect` returns. */
interface TransportEvents {
  open(): void;
  frame(frame: Uint8Array): void;
  /** The peer sent something that cannot be a frame. */
  malformed(problem: string): void;
  closed(reason: string): void;
}

/** Frames, in order, over a socket or a port. */
export interface Transport {
  send(frame: Uint8Array<ArrayBuffer>): void;
  /** Stops listening, and tells the peer `reason` if one is given. */
  close(reason?: string): void;
}

const CONNECTING = 0;
const OPEN = 1;
const NORMAL_CLOSURE = 1000;
/** A WebSocket's close frame has room for this many bytes of reason. */
const LONGEST_REASON = 123;
/** The keys of the messages that start and end a channel on a port. Browsers have no event for a closed port. */
const CALL = "objectheap/channel opened";
const GOODBYE = "objectheap/channel closed";

const LOST = "The connection was closed.";

interface Emitter {
  on(type: string, listener: unknown): void;
  off(type: string, listener: unknown): void;
}

function asFrame(data: unknown): Uint8Array | undefined {
  return ArrayBuffer.isView(data) || isBuffer(data) ? bytesOf(data) : undefined;
}

function closedByPeer(reason: unknown): string {
  return typeof reason === "string" && reason !== "" ? `The peer closed the channel: ${reason}` : LOST;
}

/** Adds `listeners` to an EventTarget, or else to an EventEmitter. Returns a function that removes them. */
function listen(source: object, listeners: Record<string, (event: never) => void>): () => void {
  const apply = (method: string): void => {
    for (const [type, listener] of Object.entries(listeners)) (source as Emitter)[method as "on"](type, listener);
  };
  const [add, remove] = "addEventListener" in source ? ["addEventListener", "removeEventListener"] : ["on", "off"];
  apply(add);
  return () => apply(remove);
}

function shorten(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(LONGEST_REASON)).read);
}

function ignore(): void {}

/** Unlike `queueMicrotask`, a promise is left alone by a test's fake timers. */
function inMicrotask(run: () => void): void {
  void Promise.resolve().then(run);
}

function overSocket(socket: SocketLike, events: TransportEvents): Transport {
  if (socket.binaryType !== "nodebuffer") socket.binaryType = "arraybuffer";
  const stop = listen(socket, {
    open: events.open,
    message({ data }: MessageEvent) {
      const frame = asFrame(data);
      if (frame) events.frame(frame);
      else events.malformed(`It is ${describe(data)}, not bytes.`);
    },
    close: ({ reason }: CloseEvent) => events.closed(closedByPeer(reason)),
    error: ({ message }: ErrorEvent) => events.closed(`The connection failed${message ? `: ${message}` : "."}`),
  });
  if (socket.readyState === OPEN) inMicrotask(events.open);
  else if (socket.readyState !== CONNECTING) inMicrotask(() => events.closed(LOST));
  return {
    send(frame) {
      // A socket that is closing drops what it is given, with no error.
      if (socket.readyState !== OPEN) throw new Error(LOST);
      socket.send(frame);
    },
    close(reason) {
      stop();
      // `ws` can emit an error while it closes, and an error with no listener ends the process.
      listen(socket, { error: ignore });
      if (socket.readyState <= OPEN) socket.close(NORMAL_CLOSURE, shorten(reason ?? ""));
    },
  };
}

/** Whether a MessagePort has closed already, so that no event will say so. Browsers do not tell. */
function isClosed(port: PortLike): boolean {
  const builtin = globalThis.process?.getBuiltinModule;
  if (!builtin || !(port instanceof builtin("node:worker_threads").MessagePort)) return false;
  // Node, Bun and Deno show that a port is closed only when they print it.
  return /^[^{]*\{\s*active: false/.test(builtin("node:util").inspect(port, { depth: 0, colors: false }));
}

/**
 * The port stays open, and its other messages are left alone, since the program may use it for more than a channel.
 * Frames for an earlier channel may still be on their way, so each end posts a random number, and ignores frames
 * until the peer has echoed that number.
 */
function overPort(port: PortLike & { start?(): void; threadId?: number }, events: TransportEvents): Transport {
  const hasEvents = "addEventListener" in port;
  const own = Math.random();
  let peer: number | undefined;
  let isOpen = false;
  const lost = (): void => events.closed(LOST);
  const call = (): void => port.postMessage({ [CALL]: own, heard: peer });
  const answer = (caller: number, heard: unknown): void => {
    if (isOpen) return events.closed("The peer opened another channel on the port.");
    if (caller !== peer) {
      peer = caller;
      call();
    }
    isOpen = heard === own;
    if (!isOpen) return;
    cancelCheck();
    events.open();
  };
  const stop = listen(port, {
    message(event: MessageEvent) {
      const data = hasEvents ? event.data : event;
      if (ArrayBuffer.isView(data)) {
        if (isOpen) events.frame(bytesOf(data));
      } else if (typeof data?.[CALL] === "number") {
        answer(data[CALL], data.heard);
      } else if (typeof data?.[GOODBYE] === "string" && (data.heard ?? own) === own) {
        events.closed(closedByPeer(data[GOODBYE]));
      }
    },
    close: lost,
    exit: lost,
  });
  port.start?.();
  // A Worker of Node that has already exited has the `threadId` -1.
  if (port.threadId === -1) inMicrotask(lost);
  else call();
  // The check waits for the next task, since a port still looks open during its own close event.
  const cancelCheck = startTimer(0, () => isClosed(port) && lost());
  return {
    send: (frame) => port.postMessage(frame),
    close(reason) {
      stop();
      cancelCheck();
      if (reason !== undefined) port.postMessage({ [GOODBYE]: reason, heard: peer });
    },
  };
}

/** Starts to listen to `endpoint`. */
export function connect(endpoint: Endpoint, events: TransportEvents): Transport {
  const has = (method: string): boolean => typeof Reflect.get(Object(endpoint), method) === "function";
  if (has("send") && has("addEventListener")) return overSocket(endpoint as SocketLike, events);
  if (has("postMessage") && (has("addEventListener") || has("on"))) return overPort(endpoint as PortLike, events);
  throw new TypeError(`openChannel() takes a WebSocket, a MessagePort or a Worker, but got ${describe(endpoint)}.`);
}
