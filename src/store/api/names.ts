/**
 * Finding a store by its name. A worker inherits the names of the thread that started it, where the runtime can pass
 * data down. Any other thread asks over a BroadcastChannel, and every thread that knows the name answers.
 */
import { after, type Cancel, LONGEST_TIMER } from "../../clock";
import { describe, figure, LockTimeoutError, UnsupportedOperationError } from "../../errors";
import { perThread } from "../../per-thread";
import { warnOnce } from "../../warnings";
import * as at from "../table/layout";
import type { Store, StoreHandle } from "../types";
import { accessOf, openHandle, whenClosed } from "./opening";

const ASK = "who has it?";

/** A handle, as it is broadcast. The id tells two stores apart that were given one name. */
interface Answer extends StoreHandle {
  readonly id: number;
  readonly isUnasked?: true;
}

const named = perThread("named stores", () => new Map<string, Store>());

function labelFor(name: string): string {
  return `objectheap store ${JSON.stringify(name)}`;
}

function workerThreads(): typeof import("node:worker_threads") | undefined {
  return typeof process === "undefined" ? undefined : process.getBuiltinModule?.("node:worker_threads");
}

function channelFor(name: string): (BroadcastChannel & { unref?(): void }) | undefined {
  // Deno's global BroadcastChannel has no `unref`, and would keep the process alive.
  const Channel = (workerThreads()?.BroadcastChannel ?? globalThis.BroadcastChannel) as typeof BroadcastChannel;
  return Channel && new Channel(labelFor(name));
}

/** Returns `name` if it is a string. */
export function checkName(name: unknown): string {
  if (typeof name === "string") return name;
  throw new TypeError(`the name of a store must be a string, but is ${describe(name)}.`);
}

function warnOfNamesake(name: string): void {
  warnOnce(
    `two stores named ${name}`,
    `another thread has made a separate store with the name ${JSON.stringify(name)}, so the two share nothing. ` +
      "Call createStore in one thread and connectStore in the others, or create it before starting the workers.",
  );
}

/** Makes a store known by a name, until this thread closes it. */
export function publish(name: string, store: Store): Store {
  const { handle } = store;
  const answer: Answer = { ...handle, id: accessOf(store).shards[0].float(at.STORE_ID) };
  const threads = workerThreads();
  const inherited = threads?.getEnvironmentData(labelFor(name));
  const channel = channelFor(name);
  named.set(name, store);
  threads?.setEnvironmentData(labelFor(name), handle);
  if (channel !== undefined) {
    channel.onmessage = ({ data }) => {
      const other = data as Partial<Answer> | null;
      const isNamesake = other?.id !== undefined && other.id !== answer.id;
      if (isNamesake) warnOfNamesake(name);
      if (data === ASK || (isNamesake && other.isUnasked)) channel.postMessage(answer);
    };
    channel.unref?.();
    // Some threads may have asked before there was a store.
    channel.postMessage({ ...answer, isUnasked: true });
  }
  whenClosed(store, () => {
    named.delete(name);
    threads?.setEnvironmentData(labelFor(name), inherited!);
    channel?.close();
  });
  return store;
}

/** The store that this thread, or one that started it, knows by a name. */
export function findNamed(name: string): Store | undefined {
  if (named.has(name)) return named.get(name);
  const handle = workerThreads()?.getEnvironmentData(labelFor(name));
  return handle === undefined ? undefined : publish(name, openHandle(handle));
}

/** Asks the other threads for a named store. */
export async function askFor(name: string, timeout: number): Promise<Store> {
  const channel = channelFor(name);
  if (channel === undefined) {
    throw new UnsupportedOperationError("connectStore needs BroadcastChannel. Post store.handle to this thread.");
  }
  let cancelTimer: Cancel | undefined;
  try {
    const handle = await new Promise((resolve, reject) => {
      const giveUp = (): void => {
        const cause = `no thread answered for the store ${JSON.stringify(name)} in ${figure(timeout)} ms.`;
        reject(
          new LockTimeoutError(`${cause} Create it first, in a thread that is not blocked, or raise the time-out.`),
        );
      };
      if (timeout <= LONGEST_TIMER) cancelTimer = after(timeout, giveUp);
      channel.onmessage = ({ data }) => data !== ASK && resolve(data);
      channel.postMessage(ASK);
    });
    if (handle === null) {
      throw new UnsupportedOperationError(
        "connectStore cannot work here, as this browser's BroadcastChannel drops shared memory. " +
          "Post store.handle to this thread, and call openStore.",
      );
    }
    return findNamed(name) ?? publish(name, openHandle(handle));
  } finally {
    cancelTimer?.();
    channel.close();
  }
}
