export { openChannel } from "./channel";
export { defineProtocol } from "./protocol";
export type { Channel, ChannelOptions, Handlers, Protocol, Reply, SendOptions } from "./types";
