import { createObjectBuffer } from "objectheap";
import { openingState, runBank } from "./bank.mjs";
import { showProblem } from "./dom.mjs";
import { runGalaxy } from "./galaxy.mjs";
import { runHeapMap } from "./heap-map.mjs";
import { runJsonBox } from "./json-box.mjs";

addEventListener("error", ({ message }) => showProblem(message));
addEventListener("unhandledrejection", ({ reason }) => showProblem(String(reason)));

const bank = createObjectBuffer(openingState());
runBank(bank);
runHeapMap(bank);
runJsonBox(bank);
runGalaxy();
