import { loadObjectBuffer, transaction } from "objectheap";

const CHANGES = {
  advance: (state) => state.progress.done++,
  other: (state) => state.other++,
  same: (state) => (state.progress = { ...state.progress }),
  item: (state) => state.items[1].count++,
  undone(state) {
    try {
      transaction(state, () => (state.progress.done++, state.missing.done));
    } catch {
      // It is meant to fail.
    }
  },
};

onmessage = ({ data: [buffer, change] }) => {
  CHANGES[change](loadObjectBuffer(buffer));
  postMessage(change);
};
