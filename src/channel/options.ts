/** Checking the options of a channel, and their defaults. */
import { describe } from "../errors";
import { checkCount, checkFunction, checkOptions, show } from "../struct/fault";
import { LONGEST_SESSION_KEY } from "./frames";
import type { Routes } from "./routes";
import type { ChannelOptions, Commands } from "./types";

const DEFAULT_TIMEOUT = 30_000;
const DEFAULT_MAX_MESSAGE_SIZE = 1 << 20;
const OPTIONS = ["handlers", "timeout", "sessionKey", "maxMessageSize", "exposeErrors", "onError", "onClose"];

type Handler = (data: unknown, channel: unknown) => unknown;

/** A channel's options, checked and with their defaults. */
export interface Settings extends Required<Omit<ChannelOptions<Commands>, "handlers">> {
  readonly handlers: ReadonlyMap<string, Handler>;
}

/** Returns `timeout` if it is a number of milliseconds. */
export function checkTimeout(timeout: unknown): number {
  if (typeof timeout === "number" && timeout >= 0) return timeout;
  throw new RangeError(`timeout must be zero or more milliseconds, but is ${show(timeout)}.`);
}

/** 128 random bits, in hexadecimal. */
function newSessionKey(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

function checkSessionKey(key: unknown): string {
  if (typeof key !== "string") throw new TypeError(`sessionKey must be a string, but is ${describe(key)}.`);
  if (key !== "" && key.length <= LONGEST_SESSION_KEY && key.isWellFormed()) return key;
  throw new RangeError(`sessionKey must be 1 to ${LONGEST_SESSION_KEY} characters of well-formed text.`);
}

/** Finds the handler of each command. Methods of a class count, but members of Object.prototype do not. */
function handlersOf(routes: Routes, handlers: Record<string, unknown>): Map<string, Handler> {
  if (typeof handlers !== "object" || handlers === null) {
    throw new TypeError(`handlers must be an object, but is ${describe(handlers)}.`);
  }
  const isInstance = Object.getPrototypeOf(Object.getPrototypeOf(handlers) ?? Object.prototype) !== null;
  const stray = isInstance ? undefined : Object.keys(handlers).find((name) => !routes.byName.has(name));
  if (stray !== undefined)
    throw new TypeError(`There is a handler for "${stray}", but the protocol has no such command.`);
  const found = new Map<string, Handler>();
  for (const name of routes.byName.keys()) {
    const handler = name in Object.prototype && !Object.hasOwn(handlers, name) ? undefined : handlers[name];
    if (handler === undefined) continue;
    checkFunction(`The handler of ${name}`, handler);
    found.set(name, (handler as Handler).bind(handlers));
  }
  return found;
}

/** Writes the exception of a handler or a callback to the console. */
export function logError(error: unknown, command: string | undefined): void {
  console.error(
    "objectheap/channel: %s threw:",
    command === undefined ? "a callback" : `the handler of ${command}`,
    error,
  );
}

/** Checks the options of `openChannel`. */
export function settingsOf(routes: Routes, options: ChannelOptions<Commands>): Settings {
  checkOptions("openChannel()", options, OPTIONS);
  const { onError = logError, onClose = () => {}, maxMessageSize = DEFAULT_MAX_MESSAGE_SIZE } = options;
  checkFunction("onError", onError);
  checkFunction("onClose", onClose);
  if (maxMessageSize !== Infinity) checkCount("maxMessageSize", maxMessageSize);
  return {
    handlers: handlersOf(routes, options.handlers ?? {}),
    timeout: checkTimeout(options.timeout ?? DEFAULT_TIMEOUT),
    sessionKey: checkSessionKey(options.sessionKey ?? newSessionKey()),
    maxMessageSize,
    exposeErrors: options.exposeErrors === true,
    onError,
    onClose,
  };
}
