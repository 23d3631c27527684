import { setTimeout as sleep } from "node:timers/promises";
import { defineProtocol, openChannel } from "../../src/channel";
import { struct, u8, u16 } from "../../src/struct";
import { chat, error, LINKS, never, open, pair, ports, success } from "./support/links";

describe.each(LINKS)("over %s", (_name, link) => {
  test("either side sends, and gets success or failure", async () => {
    const [near, far] = await link();
    const join = async ({ name }) => (name ? success({ members: 3 }) : { status: "failure", data: { reason: "name" } });
    for (const channel of [open(near, { handlers: { join } }), open(far, { handlers: { join } })]) {
      expect(await channel.send("join", { name: "é" })).toEqual(success({ members: 3 }));
      expect(await channel.send("join", { name: "" })).toEqual({ status: "failure", data: { reason: "name" } });
    }
  });

  test("commands arrive in order, also those sent before the handshake", async () => {
    const heard: string[] = [];
    const { client } = await pair(link, { handlers: { say: (text) => heard.push(text), ping() {} } });
    const early = ["a", "b"].map((text) => client.send("say", text));
    await client.ready;
    void client.send("say", "c");
    expect(await Promise.all([...early, client.send("ping")])).toEqual([success(), success(), success()]);
    expect(heard).toEqual(["a", "b", "c"]);
  });

  test("replies find their commands in any order", async () => {
    const { client } = await pair(link, { handlers: { echo: (n) => sleep((n * 7) % 20, success(n)) } });
    const numbers = [...Array(500).keys()];
    expect(await Promise.all(numbers.map((n) => client.send("echo", n)))).toEqual(numbers.map(success));
  });

  test("a handler's exception goes to onError, and to the peer only if asked for", async () => {
    const secret = new Error("the password is hunter2");
    const fail = () => Promise.reject(secret);
    const onError = jest.fn();
    const hidden = await pair(link, { handlers: { ping: fail, leave: fail }, onError });
    await hidden.client.send("leave");
    expect(await hidden.client.send("ping")).toEqual({ status: "error", data: "The peer's handler for ping failed." });
    expect(onError.mock.calls).toEqual(["leave", "ping"].map((command) => [secret, command]));
    const exposed = await pair(link, { handlers: { ping: fail }, onError, exposeErrors: true });
    expect(await exposed.client.send("ping")).toEqual(error("hunter2"));
  });

  test("closing settles every pending send at both ends, with the reason", async () => {
    const [near, far] = await link();
    const [a, b] = [near, far].map((end) => open(end, { handlers: { ping: never } }));
    await Promise.all([a.ready, b.ready]);
    const pending = [a.send("ping"), a.send("ping"), b.send("ping")];
    a.close(`Time to go. ${"é".repeat(200)}`);
    for (const reply of [...pending, a.send("leave")]) expect(await reply).toEqual(error("Time to go."));
    expect(await b.closed).toContain("The peer closed the channel: Time to go.");
    expect([near.listenerCount("message"), far.listenerCount("message")]).toEqual([0, 0]);
  });

  test("a connection that is lost settles what is pending", async () => {
    const { client, far } = await pair(link, { handlers: { ping: never } });
    await client.ready;
    const pending = client.send("ping");
    (far.terminate ?? far.close).call(far);
    expect(await pending).toEqual(error("The connection was closed."));
  });

  test("the handshake works when one end opens late and missed the first hello", async () => {
    const [near, far] = await link();
    const missed = new Promise((resolve) => far.once("message", resolve));
    const reply = open(near).send("echo", 1);
    await missed;
    open(far, { handlers: { echo: success } });
    expect(await reply).toEqual(success(1));
  });

  test("ends with different protocols both find out, and no handler runs", async () => {
    const [near, far] = await link();
    const set = jest.fn();
    const a = open(near, {}, defineProtocol({ set: { data: struct({ n: u8 }) } }));
    const b = open(far, { handlers: { set } }, defineProtocol({ set: { data: struct({ n: u16 }) } }));
    expect(await a.send("set", { n: 1 })).toEqual(error("different protocols"));
    await expect(a.ready).rejects.toThrow("different protocols");
    await expect(b.ready).rejects.toThrow("different protocols");
    expect(set).not.toHaveBeenCalled();
  });

  test("session keys are exchanged, and can be used again", async () => {
    const { client, server } = await pair(link);
    expect(server.peerSessionKey).toBeUndefined();
    await Promise.all([client.ready, server.ready]);
    expect([client.peerSessionKey, server.peerSessionKey]).toEqual([server.sessionKey, client.sessionKey]);
    const again = await pair(link, { sessionKey: server.sessionKey });
    await again.client.ready;
    expect(again.client.peerSessionKey).toBe(server.sessionKey);
  });
});

test("a session key is 128 bits from the system's random source", async () => {
  const random = jest.spyOn(crypto, "getRandomValues");
  const { sessionKey } = open((await ports())[0]);
  expect(sessionKey).toHaveLength(32);
  expect(sessionKey).toBe(Buffer.from(random.mock.results[0].value).toString("hex"));
  random.mockRestore();
});

test("a late reply never reaches a later command, even after more commands than 16 bits can number", async () => {
  let answerLate;
  const echo = (n) => (n === 0 ? new Promise((resolve) => (answerLate = resolve)) : success(n));
  const { client } = await pair(ports, { handlers: { echo, ping: never } });
  await client.ready;
  expect(await client.send("echo", 0, { timeout: 5 })).toEqual(error("timed out after 5 ms"));
  const numbers = Array.from({ length: 70_000 }, (_, i) => i + 1);
  await client.send("echo", 1);
  answerLate(success(0));
  const replies = await Promise.all(numbers.map((n) => client.send("echo", n)));
  expect(replies.map(({ data }) => data)).toEqual(numbers);
});

test("a command that times out before the handshake is never delivered", async () => {
  const [near, far] = await ports();
  const client = open(near);
  const say = jest.fn();
  expect(await client.send("say", "old", { timeout: 1 })).toEqual(error("timed out"));
  open(far, { handlers: { say, ping() {} } });
  expect(await client.send("ping", undefined, { timeout: Infinity })).toEqual(success());
  expect(say).not.toHaveBeenCalled();
});

test("a silent peer fails the handshake", async () => {
  await expect(open((await ports())[0], { timeout: 10 }).ready).rejects.toThrow("no handshake within 10 ms");
});

test("no timer is left after replies, time-outs and closing", async () => {
  jest.useFakeTimers({ doNotFake: ["queueMicrotask", "nextTick"] });
  try {
    const { client, server } = await pair(ports, { handlers: { echo: success, ping: never } });
    await Promise.all([client.send("echo", 1), client.send("leave"), server.ready]);
    expect(jest.getTimerCount()).toBe(0);
    const pending = [client.send("ping", undefined, { timeout: 5 }), client.send("ping")];
    jest.advanceTimersByTime(5);
    client.close();
    expect(await Promise.all(pending)).toEqual([error("timed out"), error("closed")]);
    expect(jest.getTimerCount()).toBe(0);
  } finally {
    jest.useRealTimers();
  }
});

test.each(LINKS)("under fake timers that nobody advances, a channel over %s opens and times out", async (_, link) => {
  const [[near, far], [silent]] = [await link(), await link()];
  jest.useFakeTimers();
  try {
    const client = open(near);
    open(far, { handlers: { echo: success, ping: never } });
    expect(await client.send("echo", 1)).toEqual(success(1));
    expect(await client.send("ping", undefined, { timeout: 10 })).toEqual(error("timed out"));
    await expect(open(silent, { timeout: 10 }).ready).rejects.toThrow("no handshake");
  } finally {
    jest.useRealTimers();
  }
});

test("a missing handler or a wrong reply gives an error, and the channel goes on", async () => {
  const onError = jest.fn();
  const handlers = { join: () => success({ members: -1 }), echo: () => ({ status: "failure" }) };
  const { client } = await pair(ports, { handlers, onError });
  expect(await client.send("ping")).toEqual(error("no handler for ping"));
  expect(await client.send("join", { name: "a" })).toEqual(error("failed"));
  expect(await client.send("echo", 1)).toEqual(error("failed"));
  expect(onError.mock.calls.map(([{ message }]) => message)).toEqual([
    expect.stringContaining("Field members"),
    "Command echo has no reply with the status failure.",
  ]);
});

test("what onClose and onError throw goes to the console, not into the process", async () => {
  const log = jest.spyOn(console, "error").mockImplementation(() => {});
  const onError = jest.fn(() => Promise.reject(new Error("second")));
  open((await ports())[0], { onClose: () => JSON.parse("{"), onError }).close();
  await sleep(0);
  expect([onError.mock.calls.length, log.mock.calls[0].at(-1).message]).toEqual([1, "second"]);
  log.mockRestore();
});

test("handlers may be methods, and what every object inherits is no handler", async () => {
  const protocol = defineProtocol({ toString: { success: null }, count: { success: u8 } });
  class Service {
    total = 7;
    count() {
      return success(this.total);
    }
  }
  const { client } = await pair(ports, { handlers: new Service() }, protocol);
  expect([await client.send("count"), await client.send("toString")]).toEqual([success(7), error("no handler")]);
});

test("wrong arguments are refused, naming the cause", async () => {
  const { client, near } = await pair(ports);
  await expect(client.send("jion")).rejects.toThrow('no command "jion"');
  await expect(client.send("join", { name: 1 })).rejects.toThrow("Field name must be a string");
  await expect(client.send("ping", { timeout: 5 })).rejects.toThrow("must be left out");
  await expect(client.send("ping", undefined, { timeout: -1 })).rejects.toThrow("timeout");
  expect(() => open(near, { handlers: { jion() {} } })).toThrow('"jion"');
  expect(() => open(near, { sessionKey: "" })).toThrow("sessionKey");
  expect(() => open(near, { maxMessageSize: "1" })).toThrow("maxMessageSize");
  expect(() => open({})).toThrow("takes a WebSocket");
  expect(() => openChannel(chat.commands, near)).toThrow("defineProtocol()");
  expect(() => defineProtocol({ a: { sucess: u8 } as any })).toThrow('"sucess"');
  expect(() => defineProtocol({ a: { data: { n: u8 } as any } })).toThrow("a.data must be a field type");
});
