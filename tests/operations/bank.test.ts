import { join } from "node:path";
import { runScenario } from "../support/scenarios.cjs";

const TIMEOUT = 300_000;

test(
  "a bank keeps every commit and its total while its tellers are killed 200 times",
  () => runScenario(join(__dirname, "bank.mjs"), "runBank", { args: [200, 1], timeout: TIMEOUT - 5000 }),
  TIMEOUT,
);
