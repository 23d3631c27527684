// A program that needs no permission at all.
import { createObjectBuffer, transaction } from "objectheap";
import { parse } from "objectheap/json";
import { createStore } from "objectheap/store";
import { createLocks } from "objectheap/struct";

const state = createObjectBuffer({ count: 0 });
transaction(state, () => (state.count += parse("[2]")[0]));
console.log(createLocks(1).withLock(0, () => createStore().increment("count", state.count)));
