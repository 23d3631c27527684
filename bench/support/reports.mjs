/** About the records that one report reads. */
const REPORT = 1000;

/** Reads `steps` records in reports, by a method that takes the lock of a heap. `around` runs each report. */
export function writeReports(records, steps, around = (report) => report()) {
  const report = () => {
    let sum = 0;
    for (let read = 0; read < REPORT; read += records.length) {
      sum += records.reduce((total, record) => total + record.score, 0);
    }
    return sum;
  };
  let sum = 0;
  for (let read = 0; read < steps; read += REPORT) sum += around(report);
  return sum;
}
