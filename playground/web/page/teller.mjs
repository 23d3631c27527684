// A worker that moves money between accounts, one transaction at a time.
import { loadObjectBuffer, scope, transaction } from "objectheap";
import { addReceipt, dropReceipt, randomBelow } from "./receipts.mjs";

const USUAL_RECEIPTS = 150;

function transfer(bank, halfway) {
  const { accounts } = bank;
  const index = randomBelow(accounts.length);
  const from = accounts[index];
  const to = accounts[(index + 1 + randomBelow(accounts.length - 1)) % accounts.length];
  const amount = Math.ceil(from.balance * Math.random() * 0.2);

  from.balance -= amount;
  halfway?.({ index, name: from.name, amount });
  to.balance += amount;

  bank.transfers++;
  if (bank.receipts.length >= USUAL_RECEIPTS) dropReceipt(bank);
  addReceipt(bank, amount);
}

/** Tells the page that the money is in neither account, and stays there to be terminated. */
function waitToBeKilled(taken) {
  postMessage(taken);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}

onmessage = ({ data: buffer }) => {
  const bank = loadObjectBuffer(buffer);
  const transact = (halfway) => scope(() => transaction(bank, () => transfer(bank, halfway)));
  setInterval(() => transact(), 25);
  onmessage = () => transact(waitToBeKilled);
  postMessage("ready");
};
