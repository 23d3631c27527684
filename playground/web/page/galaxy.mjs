// The same frames by two routes: through a shared heap, and through postMessage.
import { closeObjectBuffer, createObjectBuffer, getUnderlyingArrayBuffer, scan, transactionAsync } from "objectheap";
import { ask, byId, nextFrame, startWorker } from "./dom.mjs";
import { makeStar, plot, present } from "./sky.mjs";

const WORKERS = 2;
const SAMPLES = 30;
/** The route that is not chosen runs this many frames first, so that both have a figure. */
const TRIAL_FRAMES = 12;

const chosenMode = () => byId("mode").querySelector(":checked").value;
const chosenCount = () => Number(byId("star-count").value);
const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1] ?? 0;

function showTimes(times) {
  const slowest = Math.max(...Object.values(times).map(median));
  for (const [mode, samples] of Object.entries(times)) {
    const timing = byId(`${mode}-timing`);
    timing.querySelector("output").value = samples.length > 0 ? `${median(samples).toFixed(1)} ms` : "…";
    timing.style.setProperty("--share", `${(100 * median(samples)) / slowest}%`);
    byId(`${mode}-code`).hidden = mode !== chosenMode();
  }
}

async function drawFrame(stars, workers, mode) {
  const time = performance.now() / 1000;
  const parts = await Promise.all(workers.map((worker) => ask(worker, { mode, time })));
  if (mode === "shared") await transactionAsync(stars, () => scan(stars, plot));
  else for (const part of parts) part.forEach(plot);
  present();
}

async function runWith(count) {
  const stars = createObjectBuffer(Array.from({ length: count }, (_, id) => makeStar(id)));
  const buffer = getUnderlyingArrayBuffer(stars);
  const workers = Array.from({ length: WORKERS }, () => startWorker("galaxy-worker.mjs"));
  const share = count / WORKERS;
  await Promise.all(workers.map((worker, part) => ask(worker, { buffer, from: part * share, to: (part + 1) * share })));

  const times = { shared: [], posted: [] };
  const other = chosenMode() === "shared" ? "posted" : "shared";
  for (let frame = 0; chosenCount() === count; frame++) {
    await nextFrame();
    const mode = frame < TRIAL_FRAMES ? other : chosenMode();
    const start = performance.now();
    await drawFrame(stars, workers, mode);
    times[mode] = [...times[mode], performance.now() - start].slice(-SAMPLES);
    byId("sky").dataset.mode = mode;
    showTimes(times);
  }
  for (const worker of workers) worker.terminate();
  closeObjectBuffer(stars);
}

export async function runGalaxy() {
  for (;;) await runWith(chosenCount());
}
