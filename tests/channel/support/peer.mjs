// The other end, on the built package: as a worker, or as a process with a standard WebSocket to the URL it is given.
import { parentPort } from "node:worker_threads";
import * as channels from "objectheap/channel";
import * as structs from "objectheap/struct";
import { defineChat } from "./chat.cjs";

channels.openChannel(defineChat({ ...channels, ...structs }), parentPort ?? new WebSocket(process.argv[2]), {
  handlers: {
    async echo(n, channel) {
      const reply = await channel.send("echo", n);
      return { status: "success", data: reply.data + 1 };
    },
    ping: () => new Promise(() => {}),
    leave: (_, channel) => channel.close("Goodbye."),
  },
});
