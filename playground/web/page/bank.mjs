import { getUnderlyingArrayBuffer, transactionAsync, verify, watch } from "objectheap";
import { ask, byId, element, figure, startWorker } from "./dom.mjs";

const NAMES = ["Oslo", "Lima", "Pune", "Kyiv", "Cork", "Baku", "Lyon", "Doha", "Graz", "Kobe"];
const TOTAL = 1_000_000;

export function openingState() {
  const accounts = NAMES.map((name) => ({ name, balance: TOTAL / NAMES.length }));
  return { accounts, transfers: 0, receipts: [], document: null };
}

const sumOf = (accounts) => accounts.reduce((sum, { balance }) => sum + balance, 0);

function startTeller(bank) {
  const teller = startWorker("teller.mjs");
  teller.postMessage(getUnderlyingArrayBuffer(bank));
  return teller;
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
  const bars = NAMES.map((name) => element("div", "", element("i", ""), name));
  byId("accounts").append(...bars);
  const tellers = [startTeller(bank), startTeller(bank)];
  let kills = 0;

  byId("kill").onclick = async ({ target: button }) => {
    button.disabled = true;
    await kill(bank, tellers.shift());
    tellers.push(startTeller(bank));
    byId("kills").textContent = ++kills;
    button.disabled = false;
  };

  watch(bank, () => ({ accounts: bank.accounts, transfers: bank.transfers })).subscribe(({ accounts, transfers }) => {
    const scale = Math.max(TOTAL / 5.5, ...accounts.map(({ balance }) => balance));
    accounts.forEach(({ balance }, index) => bars[index].style.setProperty("--share", `${(88 * balance) / scale}%`));
    byId("total").textContent = figure(sumOf(accounts));
    byId("total").classList.toggle("wrong", sumOf(accounts) !== TOTAL);
    byId("transfers").textContent = figure(transfers);
  });
}
