import assert from "node:assert/strict";
import fs from "node:fs";
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, transaction, verify } from "objectheap";
import { advance, block, createCounter, reached, startWorker } from "../support/workers.cjs";

/** Takes away from this thread what the platform would lack. */
function pretend(platform) {
  const refuse = () => {
    throw Object.assign(new Error("not on this platform"), { code: "ENOENT" });
  };
  fs.readlinkSync = refuse;
  if (platform === "no files") process.getBuiltinModule = undefined;
}

export function holdForEver(platform, buffer, ready) {
  pretend(platform);
  const root = loadObjectBuffer(buffer);
  transaction(root, () => {
    root.text = "never committed";
    advance(ready);
    block();
  });
}

/** What a waiter gets while the holder lives, and after it is killed. */
export async function waitForHolder(platform) {
  pretend(platform);
  const root = createObjectBuffer({ text: "committed" }, { lockTimeout: 200 });
  const ready = createCounter();
  const holder = startWorker(import.meta.url, "holdForEver", [platform, getUnderlyingArrayBuffer(root), ready]);
  await reached(ready);
  const look = () => {
    try {
      verify(root);
      return root.text;
    } catch (error) {
      return error.name;
    }
  };
  const whileAlive = look();
  await holder.kill();
  // These take the dead thread's descriptor numbers, and must not pass for it.
  for (let count = 0; count < 32; count++) assert.ok(fs.openSync(process.execPath));
  return [whileAlive, look()];
}
