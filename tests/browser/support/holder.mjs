// A worker as users write one, for the bundler. Its first message starts a job that never ends.
import { loadObjectBuffer, transaction } from "objectheap";
import { createLocks } from "objectheap/struct";
import { advance, blockUntil, createCounter, sleep } from "./workers.mjs";

onmessage = async ({ data: { buffer, holding, lockBuffer, settling } }) => {
  const bank = loadObjectBuffer(buffer);
  // A record's lock has no beacon, so only the Web Lock can tell of its holder's death.
  if (lockBuffer) {
    createLocks(lockBuffer).lock(0);
    await sleep(settling);
  }
  transaction(bank, () => {
    bank.left -= 30;
    advance(holding);
    blockUntil(createCounter());
  });
};
