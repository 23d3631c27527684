// Channels on a runtime's own message ports.
import assert from "node:assert/strict";
import { defineProtocol, openChannel } from "objectheap/channel";
import { u8 } from "objectheap/struct";

const protocol = defineProtocol({ double: { data: u8, success: u8 } });

/** A channel works on an open port, and closes at once on one whose own or other end was closed before. */
export async function openAndClosed() {
  const { port1, port2 } = new MessageChannel();
  openChannel(protocol, port2, { handlers: { double: (n) => ({ status: "success", data: 2 * n }) } });
  const channel = openChannel(protocol, port1);
  await new Promise((resolve) => setTimeout(resolve, 50));
  assert.deepEqual(await channel.send("double", 4), { status: "success", data: 8 });
  channel.close();
  for (const port of [port1, port2]) port.close();

  for (const end of ["port1", "port2"]) {
    const ports = new MessageChannel();
    ports[end].close();
    await new Promise((resolve) => setTimeout(resolve, 50));
    await assert.rejects(openChannel(protocol, ports.port1, { timeout: 10_000 }).ready, /The connection was closed/);
  }
}
