import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, transaction, verify } from "objectheap";
import { createStore } from "objectheap/store";
import { struct, u16 } from "objectheap/struct";
import { mixture, record, times } from "/common/data.js";
import { alike, assert, fails } from "../support/assert.mjs";
import { startWorker } from "../support/workers.mjs";

export function reverseRows(buffer) {
  loadObjectBuffer(buffer).rows.reverse();
  return buffer;
}

export const tests = {
  async "shared: false works, with growth and rollback"() {
    alike(typeof SharedArrayBuffer, "undefined");
    const root = createObjectBuffer({ mixture: mixture() }, { shared: false });
    root.text = "日本語".repeat(100_000);
    await fails(() => transaction(root, () => (delete root.text, root.missing.key)), "TypeError");
    alike(root, { mixture: mixture(), text: "日本語".repeat(100_000) });
    verify(root);
  },

  async "an unshared heap is transferred to a worker and back"() {
    const buffer = getUnderlyingArrayBuffer(createObjectBuffer({ rows: times(2000, record) }, { shared: false }));
    const returned = await startWorker(import.meta.url, "reverseRows", [buffer], [buffer]).result;
    alike(loadObjectBuffer(returned).rows, times(2000, record).reverse());
  },

  async "whatever is shared throws an error that names COOP and COEP"() {
    const Cell = struct({ value: u16 });
    alike(Cell.array(2).at(1).value, 0);
    for (const share of [() => createObjectBuffer({}), () => createStore(), () => Cell.array(2, { shared: true })]) {
      const { message } = await fails(share, "UnsupportedOperationError");
      assert(/COOP.*COEP/.test(message), `The headers are not named in: ${message}`);
    }
  },
};
