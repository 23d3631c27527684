import { createObjectBuffer, getUnderlyingArrayBuffer, watch } from "objectheap";
import { createElement, memo, useSyncExternalStore } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";

const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));

const useWatch = ({ subscribe, getSnapshot }) => useSyncExternalStore(subscribe, getSnapshot);

/** Shows a button that is busy for a microtask, and an input for each kind of watch. `rendered` lists the button's texts. */
export function showForm() {
  const state = createObjectBuffer({ status: "idle", sync: "ad", later: "ad" });
  const status = watch(state, () => state.status);
  const rendered = [];
  async function onClick() {
    state.status = "busy";
    flushSync(() => root.render(createElement(Form)));
    await Promise.resolve();
    state.status = "idle";
  }
  const fields = ["sync", "later"].map((id) => [id, watch(state, () => state[id], { sync: id === "sync" })]);
  function Input({ id, text }) {
    return createElement("input", { id, value: useWatch(text), onChange: (event) => (state[id] = event.target.value) });
  }
  function Form() {
    const text = useWatch(status);
    if (text !== rendered.at(-1)) rendered.push(text);
    const inputs = fields.map(([id, text]) => createElement(Input, { id, text, key: id }));
    return createElement("div", null, createElement("button", { onClick }, text), inputs);
  }
  const root = createRoot(document.body.appendChild(document.createElement("div")));
  flushSync(() => root.render(createElement(Form)));
  return { state, rendered };
}

/** Gives what each component rendered, in order. */
export async function run() {
  const seen = { progress: [], items: [], complaints: [] };
  console.error = (message) => seen.complaints.push(String(message));
  const items = ["tea", "rent"].map((name) => ({ name, count: 0 }));
  const state = createObjectBuffer({ progress: { done: 0, total: 3 }, items, other: 0 });
  const watches = { progress: watch(state, () => state.progress), items: watch(state.items) };

  const show = (list, text) => (list.push(text), createElement("p", null, text));
  function Progress() {
    const { done, total } = useWatch(watches.progress);
    return show(seen.progress, `${done} of ${total}`);
  }
  const Item = memo(({ item }) => show(seen.items, `${item.name} ${item.count}`));
  const Items = () => useWatch(watches.items).map((item) => createElement(Item, { item, key: item.name }));

  const container = document.createElement("div");
  createRoot(container).render(createElement("div", null, createElement(Progress), createElement(Items)));
  const worker = new Worker("/support/react-worker.mjs", { type: "module" });
  const steps = { other: "0 of", advance: "1 of", same: "1 of", undone: "1 of", item: "rent 1" };
  for (const [change, text] of [...Object.entries(steps), ["advance", "2 of"], ["other", "2 of"]]) {
    worker.postMessage([getUnderlyingArrayBuffer(state), change]);
    await new Promise((resolve) => (worker.onmessage = resolve));
    do await pause(50);
    while (!container.textContent.includes(text));
  }
  return { ...seen, text: container.textContent };
}
