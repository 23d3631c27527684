// Draws the galaxy by the chosen route, and times each frame.
import { byId, nextFrame, showAlert } from "./dom.mjs";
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

/** Only the route that draws is timed, so the figures of the other routes are marked with their age. */
function ageOf(timedAt) {
  const seconds = Math.floor((performance.now() - timedAt) / 1000);
  if (seconds === 0) return "now";
  return seconds < 120 ? `${seconds} s ago` : `${Math.floor(seconds / 60)} min ago`;
}

function showTimes(times) {
  const slowest = Math.max(...Object.values(times).map(({ samples }) => median(samples))) || 1;
  for (const [route, { samples, timedAt }] of Object.entries(times)) {
    const timing = byId(`${route}-timing`);
    timing.querySelector("b").textContent = timedAt ? `${median(samples).toFixed(1)} ms` : "…";
    timing.querySelector("small").textContent = timedAt ? ageOf(timedAt) : "";
    timing.style.setProperty("--share", `${(100 * median(samples)) / slowest}%`);
    byId(`${route}-code`).hidden = route !== chosenRoute();
  }
}

async function runWith(count) {
  const times = Object.fromEntries(ROUTES.map((route) => [route, { samples: [] }]));
  showTimes(times);
  byId("drawn-by").textContent = "Starting the workers…";
  const routes = await openRoutes(Array.from({ length: count }, makeStar));
  for (let frame = 0; chosenCount() === count; frame++) {
    await nextFrame();
    const isTrial = frame < TRIAL_FRAMES;
    const route = isTrial ? ROUTES[frame % ROUTES.length] : chosenRoute();
    const start = performance.now();
    await routes.frame(route, start / 1000, plot);
    present();
    const timedAt = performance.now();
    const samples = [...times[route].samples, timedAt - start].slice(-SAMPLES);
    if (frame >= WARM_UP_FRAMES) times[route] = { samples, timedAt };
    byId("drawn-by").textContent = isTrial ? "Timing each route in turn…" : `Live: ${nameOf(route)}`;
    showTimes(times);
  }
  routes.close();
}

export async function runGalaxy() {
  for (;;) {
    try {
      await runWith(chosenCount());
    } catch ({ message }) {
      byId("drawn-by").textContent = "Stopped";
      showAlert("galaxy-error", `${message} Choose another number of stars to try again.`);
      await new Promise((resolve) => (byId("star-count").onchange = resolve));
      showAlert("galaxy-error", "");
    }
  }
}
