import assert from "node:assert/strict";
import { createObjectBuffer, getIn, scan, scope, toPlain, verify } from "objectheap";
import { ODD_KEYS, record, times } from "../support/data.cjs";
import { outcome, snapshot } from "../support/snapshot.cjs";

/** Enough rows of one key list for any fast path to be taken. */
const ROWS = 1000;

export function readEveryWay() {
  // One heap for all keys, so that each key list takes the place of a freed one.
  const root = createObjectBuffer({ rows: null });
  for (const key of ODD_KEYS) {
    const rows = times(ROWS, (id) => ({ [key]: id, inner: { [key]: `text number ${id}` }, record: record(id) }));
    const read = (row) => [row[key], row.inner[key], row.record.pos.y];
    root.rows = rows;
    scope(() => {
      const scanned = [];
      scan(root.rows, (row) => void scanned.push(read(row)));
      assert.deepEqual(scanned, rows.map(read));
      assert.deepEqual(root.rows.map(read), rows.map(read));
      assert.deepEqual(toPlain(root.rows), rows);
      assert.deepEqual(snapshot(toPlain(root.rows).at(-1)), snapshot(rows.at(-1)));
      assert.equal(getIn(root, ["rows", 7, "inner", key]), "text number 7");
    });
    root.rows = null;
  }
  verify(root);
  return { canGenerate: "returned" in outcome(() => new Function("")) };
}
