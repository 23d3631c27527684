// These searches rest on marks that toLazy puts on its copies, which a bundler can mistake for dead code.
import { createObjectBuffer, toLazy } from "objectheap";

const rows = () => Array.from({ length: 3000 }, (_, id) => ({ id }));
const { list, set, map } = toLazy(
  createObjectBuffer({ list: rows(), set: new Set(rows()), map: new Map(rows().map((row) => [row, row.id])) }),
);

console.log(JSON.stringify([list.indexOf(list[2000]), set.has([...set][2000]), map.get([...map.keys()][2000])]));
