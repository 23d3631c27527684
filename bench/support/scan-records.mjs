import { scan } from "objectheap";

/** What `sumRecords` gives, by `scan`. */
export function scanRecords(records) {
  let sum = 0;
  scan(records, (record) => {
    sum += record.score + record.pos.x;
  });
  return sum;
}
