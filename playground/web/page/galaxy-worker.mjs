import { loadObjectBuffer, toPlain, transaction } from "objectheap";

/** Spreads the stars evenly around their orbits. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

function move(stars, time) {
  stars.forEach((star, index) => (star.angle = index * GOLDEN_ANGLE + (0.12 * time) / (star.radius + 0.2)));
}

onmessage = ({ data: { buffer, from, to } }) => {
  const stars = loadObjectBuffer(buffer);
  const mine = stars.slice(from, to);
  const copies = toPlain(stars).slice(from, to);

  const routes = {
    shared(time) {
      transaction(stars, () => move(mine, time));
      postMessage("moved");
    },
    posted(time) {
      move(copies, time);
      postMessage(copies);
    },
    packed(time) {
      move(copies, time);
      const angles = new Float64Array(copies.length);
      copies.forEach(({ angle }, index) => (angles[index] = angle));
      postMessage(angles, [angles.buffer]);
    },
  };
  onmessage = ({ data: { route, time } }) => routes[route](time);
  postMessage("ready");
};
