import { alike } from "../support/assert.mjs";
import { inWorker } from "../support/workers.mjs";
import { outcome } from "/common/snapshot.js";

export const tryEval = () => outcome(() => new Function("return 1")());

export const tests = {
  async "the policy is in force in the page and in its workers"() {
    alike([tryEval(), await inWorker(import.meta.url, "tryEval")], [{ threw: "EvalError" }, { threw: "EvalError" }]);
  },
};
