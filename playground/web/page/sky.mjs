// What a star is, and how it is drawn. Each follows an ellipse, and the turn of the ellipses makes the spiral arms.
import { byId } from "./dom.mjs";

const { width, height } = byId("sky");
const context = byId("sky").getContext("2d");
const image = context.createImageData(width, height);
const pixels = image.data;
/** An opaque pixel of the sky's colour. */
const [NIGHT] = new Uint32Array(Uint8Array.of(7, 9, 16, 255).buffer);
const clear = () => new Uint32Array(pixels.buffer).fill(NIGHT);
clear();

/** A star has only the fields that `plot` needs, so that postMessage copies nothing in vain. */
export function makeStar() {
  const radius = 0.01 + Math.random() ** 1.25;
  const tilt = radius * 7 + (Math.random() - 0.5) * 0.35;
  return { radius, tilt, angle: Math.random(), brightness: 0.35 + Math.random() ** 6 * 1.6 };
}

function glow(at, red, green, blue) {
  pixels[at] += red;
  pixels[at + 1] += green;
  pixels[at + 2] += blue;
}

export function plot({ radius, tilt, angle, brightness }) {
  const along = radius * Math.cos(angle);
  const across = radius * Math.sin(angle) * 0.68;
  const cos = Math.cos(tilt);
  const sin = Math.sin(tilt);
  const x = along * cos - across * sin;
  const y = along * sin + across * cos;
  const at = 4 * (Math.round(height * (0.5 + 0.44 * y - 0.13 * x)) * width + Math.round(width * (0.5 + 0.47 * x)));
  const red = brightness * (165 - 130 * radius);
  const green = brightness * 115;
  const blue = brightness * Math.min(210, 60 + 300 * radius);
  glow(at, red, green, blue);
  glow(at + 4, red, green, blue);
  glow(at + 4 * width, red, green, blue);
  glow(at + 4 * width + 4, red, green, blue);
}

/** Shows what has been plotted, and starts the next picture. */
export function present() {
  context.putImageData(image, 0, 0);
  clear();
}
