/** Defining a protocol: numbering its commands, and taking its fingerprint. */
import { describe, figure } from "../errors";
import { sharedSymbol } from "../per-thread";
import { valueCodecOf } from "../struct/codec";
import { checkOptions, Fault } from "../struct/fault";
import { MOST_COMMANDS } from "./frames";
import type { Payload, Route, Routes } from "./routes";
import type { Command, Commands, Protocol } from "./types";

const ROUTES = sharedSymbol("channel.routes");

const NO_DATA: Payload = {
  signature: "none",
  encode(_cursor, value) {
    if (value !== undefined) throw new Fault(TypeError, "must be left out, as the protocol has no data there");
  },
  decode: () => undefined,
};

function routeOf(name: string, command: Command, index: number): Route {
  checkOptions(`Command ${name}`, command, ["data", "success", "failure"]);
  const payload = (part: keyof Command): Payload =>
    command[part] === undefined || command[part] === null ? NO_DATA : valueCodecOf(`${name}.${part}`, command[part]);
  const canFail = command.failure !== undefined;
  return {
    name,
    index,
    data: payload("data"),
    success: canFail || command.success !== undefined ? payload("success") : undefined,
    failure: canFail ? payload("failure") : undefined,
  };
}

/** 64-bit FNV-1a. It catches mistakes; a peer that means to lie can send any fingerprint. */
function hash(text: string): bigint {
  let state = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) {
    state = BigInt.asUintN(64, (state ^ BigInt(byte)) * 0x100000001b3n);
  }
  return state;
}

/** Defines the commands that either end of a channel can send. Their order does not matter. */
export function defineProtocol<C extends Commands>(commands: C): Protocol<C> {
  if (typeof commands !== "object" || commands === null || Array.isArray(commands)) {
    throw new TypeError(`defineProtocol() takes an object of commands, but got ${describe(commands)}.`);
  }
  const names = Object.keys(commands).sort();
  if (names.length > MOST_COMMANDS) {
    throw new RangeError(
      `A protocol can have ${figure(MOST_COMMANDS)} commands, but this has ${figure(names.length)}.`,
    );
  }
  const byIndex = names.map((name, index) => routeOf(name, commands[name] === null ? {} : commands[name], index));
  const signatures = byIndex.map(({ name, data, success, failure }) => [
    name,
    ...[data, success, failure].map((payload) => payload?.signature),
  ]);
  const routes: Routes = {
    byIndex,
    byName: new Map(byIndex.map((route) => [route.name, route])),
    fingerprint: hash(JSON.stringify(signatures)),
  };
  return Object.freeze(Object.defineProperty({ commands }, ROUTES, { value: routes }));
}

/** The routes that `defineProtocol` made for `protocol`. */
export function routesOf(protocol: Protocol): Routes {
  const routes = (protocol as unknown as Record<symbol, Routes | undefined> | undefined)?.[ROUTES];
  if (routes) return routes;
  throw new TypeError(`openChannel() takes the result of defineProtocol(), but got ${describe(protocol)}.`);
}
