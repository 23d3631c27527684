/** `objectheap/channel`: typed commands and replies over a socket or a port. */
export { openChannel } from "./channel";
export { defineProtocol } from "./protocol";
export type { Channel, ChannelOptions, Handlers, Protocol, Reply, SendOptions } from "./types";
