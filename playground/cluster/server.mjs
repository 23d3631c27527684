// One process of the cluster. All that it shares with the others is the file.
import { createServer } from "node:http";
import { mapStore } from "objectheap/node";

const LARGEST_LIMIT = 100_000_000;

const [path, port] = process.argv.slice(2);
const cache = mapStore(path, { maxBytes: 16 * 2 ** 20, ttl: 60_000 });

/** The slow work that is worth caching. */
function countPrimes(limit) {
  const isComposite = new Uint8Array(limit + 1);
  let primes = 0;
  for (let number = 2; number <= limit; number++) {
    if (isComposite[number]) continue;
    primes++;
    for (let multiple = number * number; multiple <= limit; multiple += number) isComposite[multiple] = 1;
  }
  cache.increment("computations");
  return { limit, primes, computedBy: process.pid };
}

async function answer(url) {
  if (url === "/stats") return [200, { ...cache.stats(), computations: cache.peek("computations") ?? 0 }];
  const limit = Number(/^\/primes\/(\d+)$/.exec(url)?.[1]);
  if (!(limit <= LARGEST_LIMIT)) return [404, { error: `Ask for /stats, or /primes/N with N up to ${LARGEST_LIMIT}.` }];
  // On a miss one process computes, and any other that is asked meanwhile waits for its result.
  return [200, await cache.fetch(`primes:${limit}`, () => countPrimes(limit))];
}

createServer(async (request, response) => {
  const [status, body] = await answer(request.url).catch((error) => [500, { error: error.message }]);
  // A new connection for each request lets the cluster spread them over its processes.
  response.writeHead(status, { "content-type": "application/json", connection: "close" });
  response.end(`${JSON.stringify({ ...body, servedBy: process.pid })}\n`);
}).listen(Number(port), "127.0.0.1");
