import { getUnderlyingArrayBuffer, transactionAsync, verify, watch } from "objectheap";
import { ask, byId, element, figure, showAlert, startWorker } from "./dom.mjs";

const NAMES = ["Oslo", "Lima", "Pune", "Kyiv", "Cork", "Baku", "Lyon", "Doha", "Graz", "Kobe"];
const TOTAL = 1_000_000;
const TELLERS = 2;

export function openingState() {
  const accounts = NAMES.map((name) => ({ name, balance: TOTAL / NAMES.length }));
  return { accounts, transfers: 0, receipts: [], document: null };
}

const sumOf = (accounts) => accounts.reduce((sum, { balance }) => sum + balance, 0);

/** Starts workers until `tellers` has enough of them, or says why it cannot. */
async function hire(bank, tellers) {
  try {
    while (tellers.length < TELLERS) {
      const teller = startWorker("teller.mjs");
      await ask(teller, getUnderlyingArrayBuffer(bank));
      tellers.push(teller);
    }
    showAlert("bank-error", "");
  } catch ({ message }) {
    showAlert("bank-error", `${message} Workers left: ${tellers.length}. The button tries again.`);
  }
}

const say = (textContent, className = "") => Object.assign(byId("verdict"), { textContent, className });

async function kill(bank, teller) {
  const { index, name, amount } = await ask(teller, "stop halfway");
  teller.terminate();
  const start = performance.now();
  const bar = byId("accounts").children[index];
  bar.classList.add("in-doubt");
  say(`Killed with ${figure(amount)} taken from ${name}. Waiting for the browser to stop the thread…`);
  const total = await transactionAsync(bank, () => (verify(bank), sumOf(bank.accounts)));
  bar.classList.remove("in-doubt");
  if (total !== TOTAL) return say(`The total is ${figure(total)}, which is wrong.`, "wrong");
  const time = figure(performance.now() - start);
  return say(
    `Stopped and undone in ${time} ms: ${name} has its ${figure(amount)} back, and the total is right.`,
    "right",
  );
}

export function runBank(bank) {
  const bars = NAMES.map((name) => element("div", "", element("i", ""), element("span", "", name)));
  byId("accounts").append(...bars);
  const tellers = [];
  let hiring = hire(bank, tellers);
  let kills = 0;

  byId("kill").onclick = async ({ target: button }) => {
    // A button that is really disabled would lose the focus.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    try {
      await hiring;
      if (tellers.length === 0) return;
      await kill(bank, tellers.shift());
      byId("kills").textContent = ++kills;
    } finally {
      hiring = hire(bank, tellers);
      button.ariaDisabled = null;
    }
  };

  watch(bank, () => ({ accounts: bank.accounts, transfers: bank.transfers })).subscribe(({ accounts, transfers }) => {
    const scale = Math.max(TOTAL / 5.5, ...accounts.map(({ balance }) => balance));
    accounts.forEach(({ balance }, index) => bars[index].style.setProperty("--share", `${(88 * balance) / scale}%`));
    byId("total").textContent = figure(sumOf(accounts));
    byId("total").classList.toggle("wrong", sumOf(accounts) !== TOTAL);
    byId("transfers").textContent = figure(transfers);
  });
}
