// npm run cluster             four processes serve HTTP from one cache; a short tour uses them, and kills one
// npm run cluster -- 8080     the same server stays up on that port
import cluster from "node:cluster";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { tour } from "./tour.mjs";

const PROCESSES = 4;

const port = Number(process.argv[2] ?? 0);
if (!Number.isInteger(port) || port < 0 || port > 65_535) {
  console.error(`"${process.argv[2]}" is no port.`);
  process.exit(2);
}

const folder = mkdtempSync(join(tmpdir(), "objectheap-cluster-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
process.on("SIGINT", () => process.exit(130));

// Nothing is set up here: whichever process comes first makes the file.
cluster.setupPrimary({ exec: join(import.meta.dirname, "server.mjs"), args: [join(folder, "cache"), String(port)] });

async function startServer() {
  const worker = cluster.fork();
  const failed = () => process.exit(1);
  worker.once("exit", failed);
  const [address] = await once(worker, "listening");
  worker.off("exit", failed).once("exit", () => worker.exitedAfterDisconnect || startServer());
  return `http://127.0.0.1:${address.port}`;
}

const [origin] = await Promise.all(Array.from({ length: PROCESSES }, startServer));
if (port === 0) {
  await tour(origin);
  cluster.disconnect();
} else {
  console.log(`${PROCESSES} processes are serving ${origin}/primes/5000000 and ${origin}/stats`);
}
