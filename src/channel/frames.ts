/** Writing and reading the frames of a channel. */
import { figure } from "../errors";
import type { Cursor } from "../struct/cursor";
import { encodeValue, withCursor } from "../struct/messages";
import { VARIABLE_STRING } from "../struct/strings";
import type { Payload, Route, Routes } from "./routes";

/**
 * The frames, by their first byte. A message id is a varint, and a string is its size as a varint and then UTF-8.
 *
 *   0        hello     version    1 if it answers a hello    fingerprint (8 bytes)    session key
 *   1, 2     success, failure     message id    data
 *   3        error     message id    string
 *   4-255    command   a second byte, in a large protocol    message id, if it has a reply    data
 */
const HELLO = 0;
const STATUSES = ["success", "failure", "error"] as const;
const FIRST_REPLY = HELLO + 1;
const FIRST_COMMAND = FIRST_REPLY + STATUSES.length;
const ONE_BYTE_COMMANDS = 256 - FIRST_COMMAND;
const VERSION = 1;

/** How many commands two bytes can number. */
export const MOST_COMMANDS = ONE_BYTE_COMMANDS * 256;
/** The most characters in a session key. */
export const LONGEST_SESSION_KEY = 256;
/** A hello is never larger, and is exempt from `maxMessageSize`. */
const LARGEST_HELLO = 13 + LONGEST_SESSION_KEY * 3;

type Frame = Uint8Array<ArrayBuffer>;

/** How a command ended. */
export interface Outcome {
  status: (typeof STATUSES)[number];
  data?: unknown;
}

/** A frame that was read. */
export type Incoming =
  | { kind: "hello"; isAnswer: boolean; fingerprint: bigint; sessionKey: string }
  | { kind: "command"; route: Route; id: number; data: unknown }
  | { kind: "reply"; id: number; outcome: Outcome }
  | { kind: "late reply" };

function payloadOf(route: Route, status: Outcome["status"]): Payload {
  const payload = status === "error" ? VARIABLE_STRING : STATUSES.includes(status) && route[status];
  if (payload) return payload;
  throw new TypeError(`Command ${route.name} has no reply with the status ${String(status)}.`);
}

/** The frame that opens a channel. */
export function helloFrame(routes: Routes, sessionKey: string, isAnswer: boolean): Frame {
  return encodeValue((cursor) => {
    for (const byte of [HELLO, VERSION, Number(isAnswer)]) cursor.writeByte(byte);
    const at = cursor.reserve(8);
    cursor.view.setBigUint64(at, routes.fingerprint, true);
    VARIABLE_STRING.encode(cursor, sessionKey);
  }, undefined);
}

/** The frame of a command. `id` is left out if the command has no reply. */
export function commandFrame(routes: Routes, route: Route, id: number, data: unknown): Frame {
  return encodeValue((cursor) => {
    const large = routes.byIndex.length > ONE_BYTE_COMMANDS;
    cursor.writeByte(FIRST_COMMAND + (large ? route.index >> 8 : route.index));
    if (large) cursor.writeByte(route.index & 0xff);
    if (route.success) cursor.writeVarint(id);
    route.data.encode(cursor, data);
  }, undefined);
}

/** The frame that answers the command `id`. */
export function replyFrame(route: Route, id: number, { status, data }: Outcome): Frame {
  const payload = payloadOf(route, status);
  return encodeValue((cursor) => {
    cursor.writeByte(FIRST_REPLY + STATUSES.indexOf(status));
    cursor.writeVarint(id);
    payload.encode(cursor, data);
  }, undefined);
}

function readHello(cursor: Cursor): Incoming {
  const version = cursor.readByte();
  if (version !== VERSION) throw new RangeError(`It has format version ${version}, and this end has ${VERSION}.`);
  const isAnswer = cursor.readByte() !== 0;
  const fingerprint = cursor.view.getBigUint64(cursor.take(8), true);
  const sessionKey = VARIABLE_STRING.decode(cursor) as string;
  if (sessionKey === "" || sessionKey.length > LONGEST_SESSION_KEY) {
    throw new RangeError(`Its session key has ${figure(sessionKey.length)} characters.`);
  }
  return { kind: "hello", isAnswer, fingerprint, sessionKey };
}

function readCommand(cursor: Cursor, first: number, { byIndex }: Routes): Incoming {
  const index = byIndex.length > ONE_BYTE_COMMANDS ? first * 256 + cursor.readByte() : first;
  const route = byIndex[index];
  if (!route) throw new RangeError(`There is no command number ${index}.`);
  const id = route.success ? cursor.readVarint() : 0;
  return { kind: "command", route, id, data: route.data.decode(cursor) };
}

/** Whether `frame` is more than a channel with that limit accepts. */
export function isOversized(frame: Uint8Array, maxMessageSize: number): boolean {
  return frame.length > maxMessageSize && (frame[0] !== HELLO || frame.length > LARGEST_HELLO);
}

/** Reads a frame, or throws if it is malformed. `awaiting` gives the command that waits for the reply `id`, if any. */
export function readFrame(frame: Uint8Array, routes: Routes, awaiting: (id: number) => Route | undefined): Incoming {
  return withCursor(frame, 0, (cursor) => {
    const first = cursor.readByte();
    let incoming: Incoming;
    if (first === HELLO) incoming = readHello(cursor);
    else if (first >= FIRST_COMMAND) incoming = readCommand(cursor, first - FIRST_COMMAND, routes);
    else {
      const id = cursor.readVarint();
      const route = awaiting(id);
      if (!route) return { kind: "late reply" };
      const status = STATUSES[first - FIRST_REPLY];
      incoming = { kind: "reply", id, outcome: { status, data: payloadOf(route, status).decode(cursor) } };
    }
    if (cursor.at < cursor.end) throw new RangeError(`It has ${figure(cursor.end - cursor.at)} bytes too many.`);
    return incoming;
  });
}
