// Rows that sum up the rows of several jobs.
import { row } from "../harness.mjs";

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

/**
 * A row for each peer, with the geometric mean of the jobs' median ratios to it. There is none unless all jobs have run.
 *
 * @param {number[][][]} ratios For each job and each of its rounds, the ratios to the peers.
 * @param {Record<string, number>} targets The most that each mean should be, by the name of its peer.
 */
export async function rowOfMeans(name, jobCount, ratios, targets) {
  if (ratios.length !== jobCount) return;
  for (const [index, [peer, atMost]] of Object.entries(targets).entries()) {
    const logarithms = ratios.map((rounds) => Math.log(median(rounds.map((round) => round[index]))));
    const ours = Math.exp(logarithms.reduce((a, b) => a + b) / jobCount);
    await row(name, async () => ({ ours, unit: "times", peers: [{ name: peer, figure: 1, atMost }] }), { rounds: 1 });
  }
}
