// A piscina pool works on one document. Each task is sent the buffer, so nothing is copied.
import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, scan, transaction } from "objectheap";
import { Piscina } from "piscina";

export default function addUp({ buffer, city }) {
  // Loading again for each task costs nothing.
  const shop = loadObjectBuffer(buffer);
  let total = 0;
  scan(shop.orders, (order) => {
    if (order.city === city) total += order.price;
  });
  shop.totals.set(city, total);
  transaction(shop, () => shop.tasksDone++);
}

if (!Piscina.isWorkerThread) {
  const cities = ["Cork", "Kobe", "Lima", "Oslo"];
  const orders = Array.from({ length: 100_000 }, (_, id) => ({ id, city: cities[id % 4], price: id % 100 }));
  const shop = createObjectBuffer({ orders, totals: new Map(), tasksDone: 0 });

  const pool = new Piscina({ filename: import.meta.url });
  await Promise.all(cities.map((city) => pool.run({ buffer: getUnderlyingArrayBuffer(shop), city })));
  await pool.destroy();

  for (const city of cities) console.log(`${city}: ${shop.totals.get(city)}`);
  console.log(`${shop.tasksDone} tasks wrote their totals into the document.`);
}
