// Compiled by `npm run lint`, and never run.
import type { MessagePort as NodePort, Worker as NodeWorker } from "node:worker_threads";
import type { WebSocket as WsSocket } from "ws";
import { defineProtocol, openChannel } from "../../../src/channel";
import { string, struct, u16 } from "../../../src/struct";
import type { Same } from "../../support/same-type";

declare const endpoint: WebSocket | WsSocket | MessagePort | Worker | NodePort | NodeWorker;

const chat = defineProtocol({
  leave: {},
  quit: null,
  ping: { success: null },
  kick: { data: u16, failure: string() },
  join: { data: struct({ name: string() }), success: struct({ members: u16 }), failure: struct({ reason: string() }) },
});

const channel = openChannel(chat, endpoint, {
  handlers: {
    join: ({ name }) =>
      name ? { status: "success", data: { members: name.length } } : { status: "failure", data: { reason: "" } },
    kick: async (id) => (id > 0 ? { status: "failure", data: "no" } : undefined),
    ping() {},
    leave: (_, self) => self.send("quit"),
  },
});
openChannel(chat, endpoint, { handlers: { join: async () => ({ status: "success", data: { members: 3 } }) } });

const reply = await channel.send("join", { name: "a" }, { timeout: 3000 });
const pong = await channel.send("ping");
type Failed = { status: "error"; data: string };
type Joined = { status: "success"; data: { members: number } } | { status: "failure"; data: { reason: string } };
export const inferred: [
  Same<typeof reply, Joined | Failed>,
  Same<typeof pong, { status: "success"; data: undefined } | Failed>,
] = [true, true];
export const replies = [reply, pong];

// @ts-expect-error There is no such command.
void channel.send("jion");
// @ts-expect-error The data is missing.
void channel.send("join");
// @ts-expect-error The data is of another type.
void channel.send("kick", "a");
// @ts-expect-error The command has no data.
void channel.send("leave", 1);
// @ts-expect-error The reply is missing.
openChannel(chat, endpoint, { handlers: { join() {} } });
// @ts-expect-error The reply's data is that of the other status.
openChannel(chat, endpoint, { handlers: { join: () => ({ status: "success", data: { reason: "" } }) } });
// @ts-expect-error The command cannot fail.
openChannel(chat, endpoint, { handlers: { ping: () => ({ status: "failure" }) } });
// @ts-expect-error There is no such command.
openChannel(chat, endpoint, { handlers: { jion() {} } });
