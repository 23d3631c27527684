import "./stand-in.js";
import { work } from "./everywhere.js";

addEventListener("message", ({ data }) => work(self, data), { once: true });
