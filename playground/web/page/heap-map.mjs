// Draws a heap from its first byte to its last, as lines of text are read.
import { inspectHeap, memoryStats, scope, transactionAsync } from "objectheap";
import { byId, element, nextFrame, size, sleep } from "./dom.mjs";
import { addReceipt, dropReceipt, randomBelow } from "./receipts.mjs";

const GROUPS = [
  { name: "objects", colour: "#6ea8fe", kinds: ["object", "shape", "table"] },
  { name: "arrays", colour: "#b79bff", kinds: ["array", "slots"] },
  { name: "strings", colour: "#4fd6be", kinds: ["string"] },
  { name: "other values", colour: "#f5b95f", kinds: "date map set view buffer regexp error bigint".split(" ") },
  { name: "bookkeeping", colour: "#66718f", kinds: ["header", "holds", "journal"] },
  { name: "free", colour: "#222a40", kinds: ["free"] },
];
const COLOURS = new Map(GROUPS.flatMap(({ colour, kinds }) => kinds.map((kind) => [kind, colour])));
/** The side of a cell, in CSS pixels. */
const CELL = 7;

/** Each cell stands for an equal stretch of bytes, and has the colour of the block at its start. */
function draw(blocks) {
  const canvas = byId("map");
  const columns = Math.floor(canvas.clientWidth / CELL);
  const rows = Math.floor(canvas.clientHeight / CELL);
  const side = Math.round(CELL * devicePixelRatio);
  const inner = side - Math.ceil(devicePixelRatio);
  Object.assign(canvas, { width: columns * side, height: rows * side });
  const context = canvas.getContext("2d");
  const bytesInCell = (blocks.at(-1).offset + blocks.at(-1).size) / (columns * rows);
  for (let cell = 0, index = 0; cell < columns * rows; cell++) {
    while (blocks[index].offset + blocks[index].size <= cell * bytesInCell) index++;
    context.fillStyle = COLOURS.get(blocks[index].kind);
    context.fillRect((cell % columns) * side, Math.floor(cell / columns) * side, inner, inner);
  }
}

function repeatOnClick(id, bank, times, action) {
  const run = () => {
    for (let left = times(); left > 0; left--) scope(action);
  };
  byId(id).onclick = () => transactionAsync(bank, run);
}

export async function runHeapMap(bank) {
  for (const { name, colour } of GROUPS) {
    byId("legend")
      .appendChild(element("li", "", name))
      .style.setProperty("--tint", colour);
  }
  repeatOnClick(
    "add",
    bank,
    () => 1000,
    () => addReceipt(bank, randomBelow(10_000)),
  );
  repeatOnClick(
    "thin",
    bank,
    () => bank.receipts.length >> 1,
    () => dropReceipt(bank),
  );

  let first;
  for (; ; await nextFrame()) {
    const [blocks, { total, used, available }] = await transactionAsync(bank, () => [
      inspectHeap(bank),
      memoryStats(bank),
    ]);
    draw(blocks);
    first ??= total;
    byId("used").textContent = size(used);
    byId("free").textContent = size(available);
    byId("growth").textContent = total === first ? `none, at ${size(total)}` : `${size(first)} → ${size(total)}`;
    // A heap of a million blocks is drawn less often, so that the page stays quick.
    await sleep(200 + blocks.length / 200);
  }
}
