import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { createInterface } from "node:readline";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts a `redis-server` of its own on loopback, which saves nothing. It rejects with ENOENT if there is none. */
export async function startRedis() {
  const port = await freePort();
  const server = spawn("redis-server", ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  await once(server, "spawn");
  const exited = once(server, "exit");
  const kill = () => server.kill();
  process.once("exit", kill);
  const log = [];
  for await (const line of createInterface(server.stdout)) {
    log.push(line);
    if (!/ready to accept connections/i.test(line)) continue;
    server.stdout.resume();
    return { url: `redis://127.0.0.1:${port}`, stop: () => (kill(), exited) };
  }
  throw new Error(`redis-server did not start:\n${log.join("\n")}`);
}
