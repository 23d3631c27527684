// Compiled by `npm run lint`, and never run.
import * as s from "../../../src/struct";
import type { Same } from "../../support/same-type";

const Point = s.struct({ x: s.f32, y: s.f32 });
const Particle = s.struct({
  id: s.big(s.u16),
  unused: s.padding(2),
  position: s.array(s.f32, 3),
  velocity: s.vec3f,
  at: Point,
  serial: s.u64,
  name: s.string(16),
  born: s.date,
  colour: s.custom({ size: 1, read: (): "red" | "blue" => "red", write() {} }),
});
const Message = s.struct({ text: s.string(), note: s.optional(s.bytes()), points: s.array(Point), on: s.bool });
const particles = Particle.array(10, { shared: true });
const particle = particles.at(0);
const columns = [particles.column("id"), particles.column("position"), particles.column("name")] as const;

type Xy = { x: number; y: number };
export const inferred: [
  Same<s.Value<typeof Message>, { text: string; note: Uint8Array | undefined; points: Xy[]; on: boolean }>,
  Same<ReturnType<typeof Point.decode>, Xy>,
  Same<s.Live<typeof Particle>, typeof particle>,
  Same<[typeof particle.serial, typeof particle.born, typeof particle.colour], [bigint, Date, "red" | "blue"]>,
  Same<[typeof Particle.size, typeof Message.size], [number, undefined]>,
  Same<typeof particles.buffer, SharedArrayBuffer>,
  Same<typeof columns, readonly [Uint16Array, Float32Array, string[]]>,
] = [true, true, true, true, true, true, true];

particle.position[0] = 1.5;
particle.position = [1, 2, 3];
particle.velocity = Float32Array.of(1, 2, 3);
particle.velocity.x += particle.velocity[1];
particle.at = { x: 1, y: 2 };
particles.set(1, particle);
particles.insert(0, particles.slice(1));
particles.copyInto(Particle.array(particles.buffer));
particles.sort((a, b) => a.id - b.id).forEach((record) => s.rebind(record, particles.buffer).id++);
Message.encode({ text: "", points: [particle.at], on: true });
export const length: Promise<number> = s.createLocks(columns.length).withLockAsync(0, async (status) => status.length);

// @ts-expect-error A number is no bigint.
particle.serial = 1;
// @ts-expect-error Padding is no field.
void particle.unused;
// @ts-expect-error Elements are numbers.
particle.position[0] = "1";
// @ts-expect-error A vec3f has three components.
particle.velocity.w = 1;
// @ts-expect-error A field is missing.
Point.encode({ x: 1 });
// @ts-expect-error A field is unknown.
Point.encode({ x: 1, y: 2, z: 3 });
// @ts-expect-error A string is no array.
s.struct({ list: s.array(s.string()) }).encode({ list: "abc" });
// @ts-expect-error A variable-size struct has no records.
Message.view(new ArrayBuffer(8));
// @ts-expect-error Nor has one that holds it.
s.struct({ list: s.array(Message, 2) }).array(1);
// @ts-expect-error There is no such field.
Point.offsetOf("z");
// @ts-expect-error There is no such column.
particles.column("z");
// @ts-expect-error Only scalars have a byte order.
s.big(s.string(4));
// @ts-expect-error The function is not a type.
s.struct({ name: s.string });
