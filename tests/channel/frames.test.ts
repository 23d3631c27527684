import { once } from "node:events";
import fc from "fast-check";
import { defineProtocol } from "../../src/channel";
import { u8 } from "../../src/struct";
import { error, listen, never, open, pair, ports, sockets, success } from "./support/links";

const MALFORMED = "A frame was malformed.";

/** The frames that arrive at `end` from now on, other than hellos. */
function tap(end): number[][] {
  const frames: number[][] = [];
  end.on("message", (frame) => frame[0] > 0 && frames.push([...frame]));
  return frames;
}

test("a frame is a command id, a message id only where a reply is possible, and the data", async () => {
  const { client, near, far } = await pair(sockets, { handlers: { echo: success, ping() {} } });
  const [commands, replies] = [tap(far), tap(near)];
  await client.send("leave");
  await client.send("say", "hi");
  await client.send("echo", 9);
  await client.send("ping");
  expect(commands).toEqual([[6], [8, 2, 104, 105], [4, 0, 9, 0, 0, 0], [7, 0]]);
  expect(replies).toEqual([
    [1, 0, 9, 0, 0, 0],
    [1, 0],
  ]);
});

test.each([
  [252, 1],
  [253, 2],
  [1000, 2],
])("a protocol of %i commands, in any order, has ids of %i bytes", async (count, width) => {
  const names = Array.from({ length: count }, (_, i) => `c${i}`);
  const protocolOf = (list) => defineProtocol(Object.fromEntries(list.map((name) => [name, { success: u8 }])));
  const handlers = Object.fromEntries(names.map((name, i) => [name, () => success(i % 251)]));
  const [near, far] = await ports();
  const client = open(near, {}, protocolOf(names));
  open(far, { handlers }, protocolOf(names.toReversed()));
  const frames = tap(far);
  for (const [i, name] of names.entries()) expect(await client.send(name)).toEqual(success(i % 251));
  expect(new Set(frames.map((frame) => frame.length))).toEqual(new Set([width + 1]));
});

test.each([
  ["text", "hello", "It is a string, not bytes."],
  ["no bytes", Buffer.of(), "needs 1 bytes"],
  ["an unknown command", Buffer.of(200), "no command number 196"],
  ["cut-off data", Buffer.of(5, 0, 9, 65), "Field name needs 9 bytes"],
  ["extra bytes", Buffer.of(6, 0), "1 bytes too many"],
  ["a reply to nothing", Buffer.of(1, 50), "never sent"],
  ["a reply that the command does not have", Buffer.of(2, 0), "no reply with the status failure"],
  ["a newer format", Buffer.of(0, 9), "format version 9"],
  ["a second handshake", Buffer.of(0, 1, 0, ...Array(8).fill(0), 1, 65), "second handshake"],
])("%s closes the channel, and both ends learn why", async (_name, frame, reason) => {
  const [near, far] = await sockets();
  const [client, server] = [open(near, { handlers: { ping: never } }), open(far)];
  await Promise.all([client.ready, server.ready]);
  const pending = server.send("ping");
  near.send(frame);
  expect(await pending).toEqual(error(reason));
  expect(await server.closed).toContain(MALFORMED);
  expect(await client.closed).toContain(reason);
});

test("a command before the handshake runs no handler", async () => {
  const [near, far] = await sockets();
  const leave = jest.fn();
  const server = open(far, { handlers: { leave } });
  near.send(Buffer.of(6));
  expect(await server.closed).toContain("before the handshake");
  expect(leave).not.toHaveBeenCalled();
});

test("a frame over maxMessageSize closes the channel, and one of that size does not", async () => {
  const say = jest.fn();
  const { client, server } = await pair(sockets, { handlers: { say }, maxMessageSize: 10 });
  await client.send("say", "12345678");
  await client.send("say", "123456789");
  expect(await server.closed).toBe("A frame of 11 bytes is over maxMessageSize, 10.");
  expect(say.mock.calls.map(([text]) => text)).toEqual(["12345678"]);
});

test("bytes that break the WebSocket protocol itself close the channel", async () => {
  const { near, server } = await pair(sockets);
  await server.ready;
  near.send(Buffer.of(6), { mask: false });
  expect(await server.closed).toContain("The connection failed");
});

test("seeded random frames are served or close their own channel, and another channel goes on", async () => {
  const { connect } = await listen();
  const onError = jest.fn();
  const options = { handlers: { echo: success, join: () => success({ members: 1 }), ping() {} }, onError };
  const bystander = await pair(connect, options);
  const byte = fc.oneof(fc.nat(9), fc.nat(255));
  const frames = fc.tuple(fc.nat(9), fc.array(byte, { maxLength: 6 }));
  const outcomes = { served: 0, closed: 0 };
  for (const [first, rest] of fc.sample(frames, { seed: 13, numRuns: 400 })) {
    const { client, server, near } = await pair(connect, options);
    await client.ready;
    const gone = once(near, "close");
    near.send(Buffer.of(first, ...rest));
    await client.send("ping");
    server.close("Served.");
    const reason = await server.closed;
    expect(reason === "Served." || reason.startsWith(MALFORMED) || /different protocols/.test(reason)).toBe(true);
    outcomes[reason === "Served." ? "served" : "closed"]++;
    await gone;
  }
  expect(Math.min(outcomes.served, outcomes.closed)).toBeGreaterThan(10);
  expect(onError).not.toHaveBeenCalled();
  expect(await bystander.client.send("echo", 5)).toEqual(success(5));
});
