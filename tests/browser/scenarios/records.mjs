import { openChannel } from "objectheap/channel";
import { array, big, createLocks, f32, optional, string, struct, u16, u32 } from "objectheap/struct";
import { alike } from "../support/assert.mjs";
import { chat, handlers } from "../support/chat.mjs";
import { inWorker, startWorker } from "../support/workers.mjs";

const HERE = import.meta.url;
const Particle = struct({ id: big(u16), hits: u32, position: array(f32, 3), name: string(200) });
const NAME = "\ufeffпыль 😀 ".repeat(8);

export function hit(buffer, lockBuffer) {
  const particles = Particle.array(buffer);
  const locks = createLocks(lockBuffer);
  for (let round = 0; round < 30_000; round++) locks.withLock(round % 3, () => particles.at(round % 3).hits++);
  particles.at(1).position[2] = 1.5;
  return particles.at(1).name;
}

export function serveChat(port) {
  openChannel(chat, port ?? self, { handlers });
}

async function expectChat(endpoint) {
  const channel = openChannel(chat, endpoint);
  const text = "grüße 日本 ".repeat(500);
  alike(await channel.send("shout", { text }), { status: "success", data: text.toUpperCase() });
  alike(await channel.send("shout", { text: "" }), { status: "failure", data: { code: 7 } });
  channel.close();
  alike((await channel.send("shout", { text })).status, "error");
}

export const tests = {
  async "workers change shared records under their locks"() {
    const particles = Particle.array(3, { shared: true });
    Object.assign(particles.at(1), { id: 0x0102, name: NAME });
    const locks = createLocks(3);
    alike(await Promise.all([0, 1].map(() => inWorker(HERE, "hit", particles.buffer, locks.buffer))), [NAME, NAME]);
    alike(
      Array.from(particles, ({ hits }) => hits),
      [20_000, 20_000, 20_000],
    );
    const bytes = new DataView(particles.buffer, Particle.size);
    alike([bytes.getUint16(0), bytes.getFloat32(Particle.offsetOf("position") + 8, true)], [0x0102, 1.5]);
  },

  "the codec reads and writes text in plain, resizable and shared buffers"() {
    const Note = struct({ title: string(), tags: array(string()), rank: optional(u16) });
    const note = { title: NAME.repeat(20), tags: ["a", "é"], rank: 3 };
    const growing = { maxByteLength: 1 << 16 };
    for (const buffer of [
      new ArrayBuffer(8192),
      new ArrayBuffer(8192, growing),
      new SharedArrayBuffer(8192, growing),
    ]) {
      const end = Note.write(new Uint8Array(buffer), 0, note);
      alike(Note.decode(new Uint8Array(buffer, 0, end)), note);
    }
  },

  async "a channel runs over a Worker"() {
    const { worker, result } = startWorker(HERE, "serveChat");
    await result;
    await expectChat(worker);
  },

  async "a channel runs over a MessagePort"() {
    const { port1, port2 } = new MessageChannel();
    startWorker(HERE, "serveChat", [port2], [port2]);
    await expectChat(port1);
  },

  "a channel runs over a WebSocket to Node": () => expectChat(new WebSocket(`ws://${location.host}`)),
};
