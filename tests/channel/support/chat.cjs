// The protocol of the tests. `lib` holds the exports of objectheap/struct and objectheap/channel.
exports.defineChat = ({ defineProtocol, struct, string, u16, u32 }) =>
  defineProtocol({
    echo: { data: u32, success: u32 },
    join: {
      data: struct({ name: string() }),
      success: struct({ members: u16 }),
      failure: struct({ reason: string() }),
    },
    leave: {},
    ping: { success: null },
    say: { data: string() },
  });
