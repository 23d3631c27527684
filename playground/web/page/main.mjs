import { createObjectBuffer } from "objectheap";
import { openingState, runBank } from "./bank.mjs";
import { showAlert } from "./dom.mjs";
import { runGalaxy } from "./galaxy.mjs";
import { runHeapMap } from "./heap-map.mjs";
import { runJsonBox } from "./json-box.mjs";

addEventListener("error", ({ message }) => showAlert("problem", message));
addEventListener("unhandledrejection", ({ reason }) => showAlert("problem", String(reason)));

const bank = createObjectBuffer(openingState(), { maxSize: 2 ** 30 });
runBank(bank);
runHeapMap(bank);
runJsonBox(bank);
runGalaxy();
