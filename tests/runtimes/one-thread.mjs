// A program that needs no permission at all. It must end although its store has a sweeper.
import { createObjectBuffer, transaction } from "objectheap";
import { parse } from "objectheap/json";
import { createStore } from "objectheap/store";
import { createLocks } from "objectheap/struct";

const state = createObjectBuffer({ count: 0 });
transaction(state, () => (state.count += parse("[2]")[0]));
const store = createStore();
store.startSweeper(1);
console.log(createLocks(1).withLock(0, () => store.increment("count", state.count)));
