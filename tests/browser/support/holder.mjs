// A worker as users write one: it starts a long job on its first message, and never yields again.
import { loadObjectBuffer, transaction } from "objectheap";
import { advance, blockUntil, createCounter } from "./workers.mjs";

onmessage = ({ data: [buffer, holding] }) => {
  const bank = loadObjectBuffer(buffer);
  transaction(bank, () => {
    bank.left -= 30;
    advance(holding);
    blockUntil(createCounter());
  });
};
