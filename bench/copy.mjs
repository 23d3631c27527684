// Whole data sets: into a heap, to another thread, and out again.
import { Packr } from "msgpackr";
import { closeObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, memoryStats, toPlain } from "objectheap";
import { lazy, row, time } from "./harness.mjs";
import { dataSets } from "./support/data.mjs";
import { closeHeaps, newHeap, onlyHeap } from "./support/heaps.mjs";
import { objectBufferPeer } from "./support/objectbuffer.mjs";
import { supportTables } from "./support/support-tables.mjs";
import { warmUp } from "./support/warm-up.mjs";
import { follow } from "./support/work.mjs";

// Records are msgpackr's fastest and smallest form.
const packr = new Packr({ useRecords: true });

warmUp();

for (const { name, value, json, deepPath } of [...dataSets, supportTables]) {
  const hasLargeShapes = name === supportTables.name;
  const isWhole = (copy) => JSON.stringify(copy) === json();
  const cloneTime = () => time(structuredClone, { setup: value, check: isWhole });
  const packed = lazy(() => Buffer.from(packr.pack(value())));

  await row(`copy in, ${name}`, async () => ({
    ours: await time(newHeap, {
      setup() {
        closeHeaps();
        return value();
      },
      check: (root) => isWhole(toPlain(root)),
    }),
    peers: [
      { name: "structuredClone", figure: await cloneTime(), atMost: 0.7 },
      {
        name: "JSON.stringify",
        figure: await time(JSON.stringify, { setup: value, check: (text) => text === json() }),
      },
      {
        name: "msgpackr pack",
        figure: await time((data) => packr.pack(data), {
          setup: value,
          check: (bytes) => isWhole(packr.unpack(bytes)),
        }),
      },
      ...(hasLargeShapes ? [] : [await objectBufferPeer("copyIn", name)]),
    ],
  }));

  await row(`bytes used, ${name}`, async () => {
    const root = onlyHeap(value());
    if (!isWhole(toPlain(root))) throw new Error("the heap does not hold the data");
    return {
      unit: "bytes",
      ours: memoryStats(root).used,
      peers: [
        {
          name: "JSON",
          figure: Buffer.byteLength(json()),
          atMost: hasLargeShapes ? 1.2 : Array.isArray(value()) ? 1.6 : 1.1,
        },
        { name: "msgpackr", figure: packed().length },
      ],
    };
  });

  await row(`load and read one deep value, ${name}`, async () => {
    const buffer = getUnderlyingArrayBuffer(onlyHeap(value()));
    closeHeaps();
    // Each sample attaches anew, to a new object for the same memory, as a worker that is posted the buffer does.
    function receive() {
      closeObjectBuffer(loadObjectBuffer(buffer));
      return structuredClone(buffer);
    }
    const options = { setup: receive, expect: follow(value(), deepPath), samples: 11 };
    return {
      ours: await time((received) => follow(loadObjectBuffer(received), deepPath), options),
      peers: [{ name: "structuredClone", figure: await cloneTime(), timesFaster: 500 }],
    };
  });

  await row(`\`toPlain\`, ${name}`, async () => {
    const root = onlyHeap(value());
    return {
      ours: await time(toPlain, { setup: () => root, check: isWhole }),
      peers: [
        { name: "JSON.parse", figure: await time(JSON.parse, { setup: json, check: isWhole }), atMost: 0.75 },
        {
          name: "msgpackr unpack",
          figure: await time((bytes) => packr.unpack(bytes), { setup: packed, check: isWhole }),
        },
      ],
    };
  });
}
