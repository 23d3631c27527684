import { createObjectBuffer, getUnderlyingArrayBuffer, loadObjectBuffer, toPlain, transaction } from "objectheap";

const state = createObjectBuffer({ hits: 0, users: new Map<string, { name: string }>() });
const loaded = loadObjectBuffer<typeof state>(getUnderlyingArrayBuffer(state));

export const hits: number = transaction(loaded, () => ++loaded.hits);
export const name: string | undefined = toPlain(state).users.get("a")?.name;

// @ts-expect-error The type of the value is kept.
state.hits = "many";
