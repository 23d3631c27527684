// One read or write through a wrapper, against the floor: a Proxy trap that does nothing.
import { freeze } from "objectheap";
import { row, time } from "./harness.mjs";
import { list } from "./support/data.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { OBJECTBUFFER, objectBufferPeer } from "./support/objectbuffer.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { STEPS, emptyProxies, fewRecords, fieldLoops, unshared } from "./support/work.mjs";

function timeLoop(name, items, expect = fieldLoops[name](fewRecords(), STEPS)) {
  const loop = unshared(fieldLoops[name]);
  return time(() => loop(items, STEPS), { expect, per: STEPS });
}

async function floor(atMost, name = "readNumber") {
  const figure = await timeLoop(name, emptyProxies(), name === "readNumber" ? STEPS : 2);
  return { name: "floor (empty Proxy trap)", figure, atMost };
}

function fieldRow(title, name, atMost) {
  return row(title, async () => ({
    ours: await timeLoop(name, [...onlyHeap(fewRecords())]),
    peers: [
      await floor(atMost, name === "writeNumber" ? name : undefined),
      { name: "plain object", figure: await timeLoop(name, fewRecords()) },
      await objectBufferPeer("field", name),
    ],
  }));
}

function lockFreeRow(title, createHeap) {
  return row(title, async () => ({ ours: await timeLoop("readNumber", [...createHeap()]), peers: [await floor(2)] }));
}

function getEach(map, keys) {
  let sum = 0;
  for (let i = 0; i < keys.length; i++) sum += map.get(keys[i]);
  return sum;
}

warmUp();

await fieldRow("read a number field", "readNumber", 3);
// A shape remembers the key last asked for, which never helps here.
await fieldRow("read two number fields in turn", "readInTurn", 3);
await lockFreeRow("read a number field, frozen", () => freeze(onlyHeap(fewRecords())));
await lockFreeRow("read a number field, unshared", () => onlyHeap(fewRecords(), { shared: false }));
await fieldRow("write a number field", "writeNumber", 3.5);
await fieldRow("read a short string field", "readString", 5);
await fieldRow("read `root.child.x`", "readChild", 7);

await row("`Map#get`, 10,000 string keys", async () => {
  const count = 10_000;
  const plain = new Map(list(count, (i) => [`user:${i}`, i]));
  // Equal strings but not the stored ones, and out of order, as the keys of requests are.
  const keys = list(count, (i) => `user:${(i * 7919) % count}`);
  const timeGets = (map, loop = unshared(getEach)) =>
    time(() => loop(map, keys), { expect: (count * (count - 1)) / 2, per: count });
  return {
    ours: await timeGets(onlyHeap(plain)),
    peers: [
      await floor(6),
      { name: "Map", figure: await timeGets(plain) },
      { name: OBJECTBUFFER, figure: "has no Map" },
    ],
  };
});
