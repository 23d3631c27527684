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

/** Shows `message` in one of the page's alerts. An empty message hides the alert. */
export function showAlert(id, message) {
  Object.assign(byId(id), { hidden: !message, textContent: message });
}

export const startWorker = (file) => new Worker(file, { type: "module" });

/** Posts `message` to a worker, and gives its answer. Rejects if the worker fails instead. */
export function ask(worker, message) {
  worker.postMessage(message);
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (event) =>
      reject(new Error(event.message || "A worker could not be loaded. Is the playground's server still running?"));
  });
}
