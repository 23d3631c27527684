import { loadObjectBuffer, toPlain, transaction } from "objectheap";

function move(stars, time) {
  for (const star of stars) star.angle = star.phase + star.speed * time;
}

onmessage = ({ data: { buffer, from, to } }) => {
  const stars = loadObjectBuffer(buffer);
  const mine = stars.slice(from, to);
  const copies = mine.map((star) => toPlain(star));

  onmessage = ({ data: { mode, time } }) => {
    if (mode === "shared") {
      transaction(stars, () => move(mine, time));
      postMessage("moved");
    } else {
      move(copies, time);
      postMessage(copies);
    }
  };
  postMessage("ready");
};
