// A ledger's next step follows from its number alone, whichever thread takes it. So the same steps on plain data tell
// what the ledger must hold at any version.
import assert from "node:assert/strict";
import { record } from "../../support/data.cjs";
import { seededRandom } from "../../support/random.cjs";
import { snapshot } from "../../support/snapshot.cjs";

export function newLedger() {
  return { version: 0, sum: 0, list: [], map: new Map(), set: new Set(), fields: {}, when: new Date(0) };
}

const CHANGES = [
  ({ list }, n) => list.push(record(n)) > 6 && list.splice(1, 4),
  ({ list }, n) => list.unshift({ id: -n, text: "t".repeat(n % 300) }) > 6 && list.pop(),
  ({ list }) => list.sort((a, b) => a.id - b.id),
  ({ list }, n) => list.forEach((item) => (item.seen = n)),
  ({ map, list }, n) => map.set(`key ${n % 13}`, list[n % 3] ?? [n]),
  ({ map }, n) => map.delete(`key ${n % 13}`),
  ({ set }, n) => set.delete(n % 11) || set.add(n % 11),
  ({ fields }, n) => (fields[`field ${n % 7}`] = n % 2 ? BigInt(n) ** 9n : { n }),
  ({ fields }, n) => delete fields[`field ${n % 7}`],
  ({ fields }, n) => ((fields.ring = { n }), (fields.ring.next = fields.ring)),
  ({ when }, n) => when.setTime(n),
];

/** Takes the next step, and returns the new version. `between` runs while the step is half done. */
export function step(ledger, between = () => {}) {
  const version = ++ledger.version;
  const { pick } = seededRandom(version);
  pick(CHANGES)(ledger, version);
  between();
  pick(CHANGES)(ledger, version + 1);
  ledger.sum += version;
  return version;
}

/** Changes that no step makes, for what must be undone. */
export function spoil(ledger) {
  ledger.sum = -1;
  ledger.list.splice(0, 2, record(-1));
  ledger.map.clear();
  ledger.fields.spoiled = { bytes: new Uint8Array(40) };
  ledger.version += 1000;
}

/** What a thread keeps of a ledger that it has read. It may come from a script that was then stopped. */
export function sighting(ledger) {
  return { version: ledger.version, contents: snapshot(ledger) };
}

/** Checks one thread's sightings of one ledger, which must come in order. */
export function createModel() {
  const ledger = newLedger();
  return ({ version, contents }, least) => {
    assert.ok(version >= least, `Version ${least} was acknowledged, and then ${version} was read.`);
    assert.ok(version >= ledger.version, `Version ${version} was read after ${ledger.version}.`);
    while (ledger.version < version) step(ledger);
    assert.deepEqual(contents, snapshot(ledger));
  };
}
