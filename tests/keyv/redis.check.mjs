// npm run test:redis. It needs redis-server, which .ci/run installs.
import { test } from "node:test";
import KeyvRedis from "@keyv/redis";
import Keyv from "keyv";
import { createKeyvAdapter } from "objectheap/keyv";
import { createStore } from "objectheap/store";
import { startRedis } from "./support/redis.mjs";
import { useKeyv } from "./support/scenario.mjs";

const useAdapter = (newAdapter) => useKeyv((namespace) => new Keyv({ store: newAdapter(), namespace }));

test("the scenario runs on the store", async () => {
  const store = createStore();
  await useAdapter(() => createKeyvAdapter(store));
});

test("the same scenario runs on Redis", async (context) => {
  const server = await startRedis();
  const adapters = [];
  context.after(async () => {
    // A client that is left open would try to reconnect for ever.
    for (const adapter of adapters) await adapter.disconnect(true);
    await server.stop();
  });
  await useAdapter(() => adapters[adapters.push(new KeyvRedis(server.url)) - 1]);
});
