import { defineProtocol } from "objectheap/channel";
import { string, struct, u16 } from "objectheap/struct";

export const chat = defineProtocol({
  shout: { data: struct({ text: string() }), success: string(), failure: struct({ code: u16 }) },
});

export const handlers = {
  shout: ({ text }) =>
    text ? { status: "success", data: text.toUpperCase() } : { status: "failure", data: { code: 7 } },
};
