// Four workers share one cache. All ask for the same ten users, and each user is loaded once.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { isMainThread, Worker } from "node:worker_threads";
import { createStore } from "objectheap/store";

// In a worker, the name gives the store that the main thread made.
const cache = createStore({ name: "users", maxEntries: 1000 });

async function loadSlowly(key) {
  cache.increment("loads");
  await sleep(20);
  return { key, roles: new Set(["reader"]) };
}

if (isMainThread) {
  await Promise.all(Array.from({ length: 4 }, () => once(new Worker(new URL(import.meta.url)), "exit")));
  console.log(`${cache.get("requests")} requests needed ${cache.get("loads")} loads.`);
  console.log(cache.get("user:7"));
} else {
  for (let request = 0; request < 100; request++) {
    await cache.fetch(`user:${request % 10}`, loadSlowly);
    cache.increment("requests");
  }
}
