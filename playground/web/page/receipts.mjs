const WORDS = "rent tea books tickets paint seeds repairs lunch postage lessons".split(" ");

export const randomBelow = (limit) => Math.floor(Math.random() * limit);

/** Files a receipt. Receipts differ in size, so that the heap's map has gaps to show. */
export function addReceipt(bank, amount) {
  const items = Array.from({ length: 1 + randomBelow(12) }, () => WORDS[randomBelow(WORDS.length)]);
  bank.receipts.push({ amount, at: new Date(), memo: `${amount} for ${items.join(", ")}`, items });
}

export function dropReceipt({ receipts }) {
  const last = receipts.pop();
  if (receipts.length > 0) receipts[randomBelow(receipts.length)] = last;
}
