import cluster from "node:cluster";
import { once } from "node:events";

const REQUESTS = 12;
const LIMIT = 10_000_000;

async function get(url) {
  return (await fetch(url)).json();
}

/** Asks one question many times at once, and returns the process that worked out the answer. */
async function askMany(origin) {
  const replies = await Promise.all(Array.from({ length: REQUESTS }, () => get(`${origin}/primes/${LIMIT}`)));
  const distinct = (field) => [...new Set(replies.map((reply) => reply[field]))];
  const { computations } = await get(`${origin}/stats`);
  console.log(`${REQUESTS} requests at once for the number of primes up to ${LIMIT}: ${distinct("primes")}`);
  console.log(`  served by:    ${distinct("servedBy").sort().join(", ")}`);
  console.log(`  computed by:  ${distinct("computedBy").join(", ")}`);
  console.log(`  computations: ${computations}`);
  return replies[0].computedBy;
}

export async function tour(origin) {
  const pid = await askMany(origin);
  console.log(`\nkill -9 ${pid}, and a new process takes its place\n`);
  const worker = Object.values(cluster.workers).find((candidate) => candidate.process.pid === pid);
  worker.process.kill("SIGKILL");
  await once(cluster, "listening");
  await askMany(origin);
}
