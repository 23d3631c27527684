// Records against hand-written typed-array code, and the codec against msgpackr and JSON.
import assert from "node:assert/strict";
import BBO from "buffer-backed-object";
import { Packr } from "msgpackr";
import { array, bool, f32, f64, string, struct, u8, u16, u32, vec2f } from "objectheap/struct";
import { row, time } from "./harness.mjs";

const COUNT = 100_000;
const BATCH = 1000;

/** Times `prepare(floats)()`, one step of particles that are each x, y, vx and vy, and checks where they end up. */
function timeSteps(prepare) {
  const floats = Float32Array.from({ length: COUNT * 4 }, (_, i) => (i % 4 < 2 ? 0 : 1 + (i % 7)));
  const step = prepare(floats);
  let steps = 0;
  const check = () => floats.every((value, i) => i % 4 >= 2 || value === steps * floats[i + 2]);
  return time(() => (step(), ++steps), { check, per: COUNT });
}

function stepByHand(floats) {
  for (let i = 0; i < floats.length; i += 4) {
    floats[i] += floats[i + 2];
    floats[i + 1] += floats[i + 3];
  }
}

const byHand = async (atMost) => ({
  name: "typed-array loop",
  figure: await timeSteps((floats) => () => stepByHand(floats)),
  atMost,
});

/** Steps through `source` with `forEach`, after other callbacks have run on the same records, as in a real program. */
function stepper(type, source, visit) {
  const records = type.array(source);
  let seen = 0;
  for (const other of [() => seen++, (_, i) => (seen += i), (record) => record && seen--]) records.forEach(other);
  return () => records.forEach(visit);
}

const Particle = struct({ x: f32, y: f32, vx: f32, vy: f32 });
const Body = struct({ position: vec2f, velocity: vec2f }, { layout: "wgsl" });

await row("`x += vx; y += vy` with `forEach`, per record of 100,000", async () => ({
  ours: await timeSteps((floats) =>
    stepper(Particle, floats, (p) => {
      p.x += p.vx;
      p.y += p.vy;
    }),
  ),
  peers: [
    await byHand(2),
    {
      name: "buffer-backed-object",
      figure: await timeSteps((floats) => {
        const fields = { x: BBO.Float32(), y: BBO.Float32(), vx: BBO.Float32(), vy: BBO.Float32() };
        const particles = BBO.ArrayOfBufferBackedObjects(floats.buffer, fields);
        return () =>
          particles.forEach((p) => {
            p.x += p.vx;
            p.y += p.vy;
          });
      }),
    },
  ],
}));

await row("the same with `at(i)`", async () => ({
  ours: await timeSteps((floats) => {
    const particles = Particle.array(floats);
    return () => {
      for (let i = 0; i < particles.length; i++) {
        const p = particles.at(i);
        p.x += p.vx;
        p.y += p.vy;
      }
    };
  }),
  peers: [await byHand()],
}));

await row("the same on vectors, as `position.x`", async () => ({
  ours: await timeSteps((floats) =>
    stepper(Body, floats, ({ position, velocity }) => {
      position.x += velocity.x;
      position.y += velocity.y;
    }),
  ),
  peers: [await byHand()],
}));

await row("the same on vectors, as `position[0]`", async () => ({
  ours: await timeSteps((floats) =>
    stepper(Body, floats, ({ position, velocity }) => {
      position[0] += velocity[0];
      position[1] += velocity[1];
    }),
  ),
  peers: [await byHand()],
}));

const Message = struct({
  id: u32,
  kind: u8,
  sent: f64,
  position: array(f32, 3),
  health: u16,
  on: bool,
  text: string(),
});
const messagesWith = (text) =>
  Array.from({ length: BATCH }, (_, i) => ({
    id: 100_000 + i,
    kind: i % 8,
    sent: 1.7e12 + i,
    position: [i / 4, -i / 2 - 1, 8.5],
    health: i,
    on: i % 2 === 0,
    text: `${text} ${i}`,
  }));

const packr = new Packr({ useRecords: false });
const codecs = [
  { name: "objectheap", encode: Message.encode, decode: Message.decode },
  { name: "msgpackr", encode: (value) => packr.pack(value), decode: (bytes) => packr.unpack(bytes) },
  // JSON is not charged for turning its text into bytes and back.
  { name: "JSON", encode: (value) => JSON.stringify(value), decode: (text) => JSON.parse(text) },
];

function codecRow(title, measure, target, unit) {
  return row(title, async () => {
    const results = [];
    for (const codec of codecs) results.push({ name: codec.name, figure: await measure(codec), ...target });
    return { ours: results[0].figure, peers: results.slice(1), unit };
  });
}

async function codecRows(label, messages, speedTarget) {
  const timeEncoding = ({ encode, decode }) =>
    time(() => messages.map((message) => encode(message)), {
      check: (encoded) => assert.deepEqual(encoded.map(decode), messages),
      per: BATCH,
    });
  const timeDecoding = ({ encode, decode }) => {
    const encoded = messages.map((message) => encode(message));
    return time(() => encoded.map((input) => decode(input)), { expect: messages, per: BATCH });
  };
  await codecRow(`encode ${label}`, timeEncoding, speedTarget);
  await codecRow(`decode ${label}`, timeDecoding, speedTarget);
  await codecRow(
    `size of ${label}`,
    ({ encode }) => Buffer.byteLength(encode(messages.at(-1))),
    { atMost: 1 },
    "bytes",
  );
}

await codecRows("a small message", messagesWith("player"), { timesFaster: 2 });

// V8 keeps a typed array of up to 64 bytes among its objects. A larger one costs far more to allocate.
const longer = messagesWith("The east gate is open, so meet at the bridge in five minutes, player");
await codecRows("a message of over 64 bytes", longer);

await row("`write` a message of over 64 bytes into a reused buffer", async () => {
  const target = new Uint8Array(BATCH * 128);
  const expected = Buffer.concat(longer.map(Message.encode));
  return {
    ours: await time(() => longer.reduce((offset, message) => Message.write(target, offset, message), 0), {
      check: (end) => expected.equals(target.subarray(0, end)),
      per: BATCH,
    }),
    peers: [
      {
        name: "msgpackr",
        figure: await time(() => longer.map(codecs[1].encode), {
          check: (encoded) => assert.deepEqual(encoded.map(codecs[1].decode), longer),
          per: BATCH,
        }),
      },
    ],
  };
});
