// Keys made to collide must not slow a table. One that they defeat is hundreds of times slower; the target allows for noise.
import { row, time } from "./harness.mjs";
import { COUNT, numberKeys, stringKeys } from "./support/colliding-keys.mjs";
import { onlyHeap } from "./support/heaps.mjs";
import { warmUp } from "./support/warm-up.mjs";

function fillAndReadMap(map, keys) {
  keys.forEach((key, i) => map.set(key, i));
  return keys.reduce((sum, key) => sum + map.get(key), 0);
}

function fillAndReadObject(object, keys) {
  keys.forEach((key, i) => (object[key] = i));
  return keys.reduce((sum, key) => sum + object[key], 0);
}

async function collisionRows(kind, createEmpty, fillAndRead, keySets) {
  const options = { setup: () => onlyHeap(createEmpty()), expect: (COUNT * (COUNT - 1)) / 2, per: COUNT, samples: 9 };
  const timeKeys = (keys) => time((table) => fillAndRead(table, keys), options);

  for (const [name, makeKeys] of Object.entries(keySets)) {
    await row(`${kind} set and get, ${name}`, async () => {
      const { colliding, ordinary } = makeKeys();
      const figure = await timeKeys(ordinary);
      return { ours: await timeKeys(colliding), peers: [{ name: "objectheap, ordinary keys", figure, atMost: 1.5 }] };
    });
  }
}

warmUp();

await collisionRows("Map", () => new Map(), fillAndReadMap, { ...stringKeys, ...numberKeys });
await collisionRows("object", () => ({}), fillAndReadObject, stringKeys);
