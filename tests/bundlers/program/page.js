import "./stand-in.js";
import { share } from "./everywhere.js";

globalThis.outcome = share(new Worker(new URL("./worker.js", import.meta.url), { type: "module" })).then(
  ({ seen }) => seen,
);
