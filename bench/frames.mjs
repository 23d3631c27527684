// One thread replaces a large value for some seconds, and another reads each and simply drops its wrappers.
import assert from "node:assert/strict";
import { Worker } from "node:worker_threads";
import { getUnderlyingArrayBuffer } from "objectheap";
import { lazy, row } from "./harness.mjs";
import { ask } from "./support/ask.mjs";
import { onlyHeap } from "./support/heaps.mjs";

const MB = 2 ** 20;
const DURATION = 4000;

async function replaceFrames(frameBytes, options, isScoped) {
  const state = onlyHeap({ frame: { n: -1 } }, options);
  const buffer = getUnderlyingArrayBuffer(state);
  const reader = new Worker(new URL("support/frames-worker.mjs", import.meta.url), { workerData: buffer });
  const pixels = new Uint8Array(frameBytes);
  try {
    await ask(reader, "collecting");
    const start = performance.now();
    let n = 0;
    for (; performance.now() < start + DURATION; n++) {
      state.frame = { n, pixels };
      assert.equal(await ask(reader, isScoped ? "readInScope" : "read"), n);
    }
    const time = performance.now() - start;
    return { rate: (1000 * n) / time, bytes: buffer.byteLength, share: (await ask(reader, "collecting")) / time };
  } finally {
    await reader.terminate();
  }
}

async function rowsFor(name, frameBytes, options) {
  const dropping = lazy(() => replaceFrames(frameBytes, options, false));
  const scoped = lazy(() => replaceFrames(frameBytes, options, true));
  const rowOf = (title, unit, figureOf, limits) => {
    const compare = async () => ({
      unit,
      ours: figureOf(await dropping()),
      peers: [{ name: "a reader that uses `scope`", figure: figureOf(await scoped()) }, ...limits],
    });
    return row(`${name}: ${title}`, compare, { rounds: 1 });
  };
  await rowOf("frames", "per second", ({ rate }) => rate, []);
  await rowOf("buffer", "bytes", ({ bytes }) => bytes, [{ name: "the limit", figure: 256e6, atMost: 1 }]);
  await rowOf("the reader's time in the engine's collector", "%", ({ share }) => 100 * share, [
    { name: "the limit", figure: 5, atMost: 1 },
  ]);
}

await rowsFor("2 MB frames in 32 MiB", 2 * MB, { maxSize: 32 * MB });
await rowsFor("10 MB frames", 10 * MB, {});
