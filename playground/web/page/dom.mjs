export const byId = (id) => document.getElementById(id);

/** A new element. Children that are strings become text, never markup. */
export function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

export const figure = (number) => Math.round(number).toLocaleString("en-US");

export function size(bytes) {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));

export const nextFrame = () => new Promise(requestAnimationFrame);

export function showProblem(message) {
  Object.assign(byId("problem"), { hidden: false, textContent: message });
}

export function startWorker(file) {
  const worker = new Worker(file, { type: "module" });
  worker.onerror = (event) => showProblem(`${file} failed: ${event.message ?? "it could not be loaded."}`);
  return worker;
}

/** Posts `message` to a worker, and gives its answer. */
export function ask(worker, message) {
  worker.postMessage(message);
  return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
}
