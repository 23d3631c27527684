import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { WebSocket } from "ws";
import { error, listen, open, pair, ports, sockets, success } from "./support/links";

const PEER = join(__dirname, "support/peer.mjs");
const handlers = { echo: (n) => success(n * 10) };

test("over a standard WebSocket, whose process ends by itself after the channel closes", async () => {
  const { url, accept } = await listen();
  const flags = "WebSocket" in globalThis ? [] : ["--experimental-websocket", "--no-warnings"];
  const exit = once(spawn(process.execPath, [...flags, PEER, url], { stdio: "inherit" }), "exit");
  const channel = open(await accept(), { handlers });
  expect(await channel.send("echo", 4)).toEqual(success(41));
  await channel.send("leave");
  expect(await channel.closed).toContain("Goodbye.");
  expect(await exit).toEqual([0, null]);
});

test("over a Worker, which ends by itself after the channel closes", async () => {
  const worker = new Worker(PEER);
  const channel = open(worker, { handlers });
  expect(await channel.send("echo", 4)).toEqual(success(41));
  channel.close();
  expect(await once(worker, "exit")).toEqual([0]);
});

test("a Worker that is terminated settles what is pending, and later channels fail at once", async () => {
  const worker = new Worker(PEER);
  const channel = open(worker);
  await channel.ready;
  const pending = channel.send("ping");
  await worker.terminate();
  expect(await pending).toEqual(error("closed"));
  await expect(open(worker).ready).rejects.toThrow("closed");
});

test("a port carries other messages beside the channel, and a new channel after it", async () => {
  const { client, server, near, far } = await pair(ports, { handlers });
  for (const other of [null, "text", { buffer: new SharedArrayBuffer(8) }, new ArrayBuffer(8)]) near.postMessage(other);
  expect(await client.send("echo", 1)).toEqual(success(10));
  client.close();
  await server.closed;
  open(far, { handlers });
  expect(await open(near).send("echo", 2)).toEqual(success(20));
});

test("a socket that is still connecting can be sent on, or closed", async () => {
  const { url, accept } = await listen();
  const reply = open(new WebSocket(url)).send("echo", 3);
  open(await accept(), { handlers });
  expect(await reply).toEqual(success(30));
  const abandoned = new WebSocket(url);
  open(abandoned).close();
  await new Promise((resolve) => abandoned.on("close", resolve));
});

test("a socket that is closing or closed gives an error", async () => {
  const { client, near } = await pair(sockets);
  await client.ready;
  near.close();
  expect(await client.send("leave")).toEqual(error("closed"));
  expect(await open(near).send("leave")).toEqual(error("closed"));
});

test("what was on its way to a closed channel does not reach the next one on its port", async () => {
  const { client, server, near, far } = await pair(ports, { handlers });
  await client.ready;
  void client.send("echo", 1);
  void server.send("ping");
  client.close();
  server.close();
  open(far, { handlers });
  expect(await open(near).send("echo", 2)).toEqual(success(20));
});

test("a channel that is closed before its handshake tells the peer", async () => {
  const [near, far] = await ports();
  const server = open(far);
  open(near).close("No longer needed.");
  expect(await server.closed).toContain("No longer needed.");
});

test.each([0, 1])("a channel on a port closes at once if end %i was closed before", async (end) => {
  const both = await ports();
  both[end].close();
  await Promise.all(both.map((port) => once(port, "close")));
  await expect(open(both[0], { timeout: 5000 }).ready).rejects.toThrow("The connection was closed.");
});
