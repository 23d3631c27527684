// Draws the galaxy by the chosen route, and times each frame.
import { byId, nextFrame } from "./dom.mjs";
import { openRoutes, ROUTES } from "./routes.mjs";
import { makeStar, plot, present } from "./sky.mjs";

const SAMPLES = 15;
/** The routes first take turns, so that each is timed under the same load, and none while its code is cold. */
const WARM_UP_FRAMES = 4 * ROUTES.length;
const TRIAL_FRAMES = WARM_UP_FRAMES + SAMPLES * ROUTES.length;

const chosenRoute = () => byId("route").querySelector(":checked").value;
const chosenCount = () => Number(byId("star-count").value);
const nameOf = (route) => byId(`${route}-timing`).querySelector("span").textContent;
const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1] ?? 0;

function showTimes(times) {
  const slowest = Math.max(...Object.values(times).map(median)) || 1;
  for (const [route, samples] of Object.entries(times)) {
    const timing = byId(`${route}-timing`);
    timing.querySelector("b").textContent = samples.length > 0 ? `${median(samples).toFixed(1)} ms` : "…";
    timing.style.setProperty("--share", `${(100 * median(samples)) / slowest}%`);
    byId(`${route}-code`).hidden = route !== chosenRoute();
  }
}

async function runWith(count) {
  const routes = await openRoutes(Array.from({ length: count }, makeStar));
  const times = Object.fromEntries(ROUTES.map((route) => [route, []]));
  for (let frame = 0; chosenCount() === count; frame++) {
    await nextFrame();
    const isTrial = frame < TRIAL_FRAMES;
    const route = isTrial ? ROUTES[frame % ROUTES.length] : chosenRoute();
    const start = performance.now();
    await routes.frame(route, start / 1000, plot);
    present();
    if (frame >= WARM_UP_FRAMES) times[route] = [...times[route], performance.now() - start].slice(-SAMPLES);
    byId("drawn-by").textContent = isTrial ? "Timing each route in turn…" : `Live: ${nameOf(route)}`;
    showTimes(times);
  }
  routes.close();
}

export async function runGalaxy() {
  for (;;) await runWith(chosenCount());
}
