// The page's end of three routes by which moved stars reach it. galaxy-worker.mjs is the other end.
import { closeObjectBuffer, createObjectBuffer, getUnderlyingArrayBuffer, scan, transactionAsync } from "objectheap";
import { ask, startWorker } from "./dom.mjs";

const WORKERS = 2;

export const ROUTES = ["shared", "posted", "packed"];

/** Starts the workers. `frame` has them move the stars to where they are at `time`, and then visits each star. */
export async function openRoutes(copies) {
  const stars = createObjectBuffer(copies);
  const buffer = getUnderlyingArrayBuffer(stars);
  const workers = Array.from({ length: WORKERS }, () => startWorker("galaxy-worker.mjs"));
  const share = Math.ceil(copies.length / WORKERS);
  const close = () => {
    closeObjectBuffer(stars);
    for (const worker of workers) worker.terminate();
  };
  try {
    await Promise.all(
      workers.map((worker, part) => ask(worker, { buffer, from: part * share, to: (part + 1) * share })),
    );
  } catch (error) {
    close();
    throw error;
  }

  const receive = {
    shared: (_, visit) => transactionAsync(stars, () => scan(stars, visit)),
    posted: (parts, visit) => parts.forEach((part) => part.forEach(visit)),
    packed(parts, visit) {
      parts.forEach((angles, part) => angles.forEach((angle, index) => (copies[part * share + index].angle = angle)));
      copies.forEach(visit);
    },
  };
  return {
    async frame(route, time, visit) {
      await receive[route](await Promise.all(workers.map((worker) => ask(worker, { route, time }))), visit);
    },
    close,
  };
}
