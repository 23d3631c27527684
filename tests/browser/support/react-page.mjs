import { createObjectBuffer, getUnderlyingArrayBuffer, watch } from "objectheap";
import { createElement, memo, useSyncExternalStore } from "react";
import { createRoot } from "react-dom/client";

const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));

/** Gives what each component rendered, in order. */
export async function run() {
  const seen = { progress: [], items: [], complaints: [] };
  console.error = (message) => seen.complaints.push(String(message));
  const items = ["tea", "rent"].map((name) => ({ name, count: 0 }));
  const state = createObjectBuffer({ progress: { done: 0, total: 3 }, items, other: 0 });
  const watches = { progress: watch(state, () => state.progress), items: watch(state.items) };

  const useWatch = ({ subscribe, getSnapshot }) => useSyncExternalStore(subscribe, getSnapshot);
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
