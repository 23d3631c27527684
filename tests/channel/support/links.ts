import { once } from "node:events";
import { MessageChannel } from "node:worker_threads";
import { WebSocket, WebSocketServer } from "ws";
import * as channels from "../../../src/channel";
import * as structs from "../../../src/struct";
import { defineChat } from "./chat.cjs";

export const chat: any = defineChat({ ...channels, ...structs });
export const success = (data?: unknown) => ({ status: "success", data });
export const error = (text: string) => ({ status: "error", data: expect.stringContaining(text) });
export const never = () => new Promise(() => {});

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** A channel that is closed after the test. `closed` resolves with the reason. */
export function open(endpoint, options = {}, protocol = chat): any {
  let onClose;
  const closed = new Promise((resolve) => (onClose = resolve));
  const channel = channels.openChannel(protocol, endpoint, { onClose, ...options });
  cleanups.push(() => channel.close());
  return Object.assign(channel, { closed });
}

/** A `ws` server on loopback. `connect` gives both ends of a new connection. */
export async function listen() {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  cleanups.push(() => {
    for (const socket of server.clients) socket.terminate();
    return new Promise((resolve) => server.close(resolve));
  });
  const url = `ws://127.0.0.1:${(server.address() as any).port}`;
  const accept = async () => (await once(server, "connection"))[0];
  const connect = async (): Promise<any[]> => {
    const client = new WebSocket(url);
    return [client, (await Promise.all([accept(), once(client, "open")]))[0]];
  };
  return { url, accept, connect };
}

export const sockets = async () => (await listen()).connect();

export async function ports(): Promise<any[]> {
  const { port1, port2 } = new MessageChannel();
  cleanups.push(() => port1.close());
  return [port1, port2];
}

/** Two channels over `link`. The second has `options`. */
export async function pair(link, options = {}, protocol = chat) {
  const [near, far] = await link();
  return { near, far, client: open(near, {}, protocol), server: open(far, options, protocol) };
}

export const LINKS = [
  ["a ws socket", sockets],
  ["a MessagePort", ports],
] as const;
