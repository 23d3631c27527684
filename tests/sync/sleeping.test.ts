import { getEventListeners } from "node:events";
import * as clock from "../../src/clock";
import { Poller } from "../../src/sync/polling";
import { atomicsWaiter } from "../../src/sync/waiting";

const newWords = () => new Int32Array(new SharedArrayBuffer(8));

beforeEach(() => jest.useFakeTimers());
afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

describe.each([
  ["Atomics", () => atomicsWaiter],
  ["polling", () => new Poller()],
])("a long sleep, through %s,", (_name, create) => {
  test("lasts until an abort, which leaves nothing behind", async () => {
    const words = newWords();
    const controller = new AbortController();
    const ended = jest.fn();
    const sleep = create().waitAsync(words, 1, 0, 1e9, controller.signal).then(ended);
    await jest.advanceTimersByTimeAsync(2000);
    expect([ended.mock.calls.length, jest.getTimerCount()]).toEqual([0, 1]);
    controller.abort();
    expect([jest.getTimerCount(), Atomics.notify(words, 1)]).toEqual([0, 0]);
    await sleep;
    expect(getEventListeners(controller.signal, "abort")).toEqual([]);
  });

  test("does not begin after an abort, or a change", async () => {
    await create().waitAsync(newWords(), 1, 0, Infinity, AbortSignal.abort());
    await create().waitAsync(newWords(), 1, 7, Infinity);
    expect(jest.getTimerCount()).toBe(0);
  });
});

describe("polling", () => {
  // The library's clock also counts real time, so a busy machine would lengthen the quiet, and with it the gaps.
  beforeEach(() => jest.spyOn(clock, "currentTime").mockImplementation(() => performance.now()));

  test.each([
    [10, 1],
    [160, 10],
    [60_000, 50],
  ])("sees a change after %i ms of quiet within %i ms", async (quiet, lateness) => {
    const words = newWords();
    const ended = jest.fn();
    void new Poller().waitAsync(words, 0, 0, Infinity).then(ended);
    await jest.advanceTimersByTimeAsync(quiet);
    words[0] = 1;
    await jest.advanceTimersByTimeAsync(lateness);
    expect(ended).toHaveBeenCalled();
  });

  test("backs off across short sleeps on one value", async () => {
    const [words, poller] = [newWords(), new Poller()];
    const looks = jest.spyOn(Atomics, "load");
    void (async () => {
      for (let round = 0; round < 100; round++) await poller.waitAsync(words, 0, 0, 100);
    })();
    await jest.advanceTimersByTimeAsync(10_100);
    expect(jest.getTimerCount()).toBe(0);
    expect(looks.mock.calls.length).toBeLessThan(500);
  });

  test("ends at once when its own thread wakes that word", async () => {
    const [words, poller] = [newWords(), new Poller()];
    const sleeps = [0, 1].map((index) => poller.waitAsync(words, index, 0, Infinity));
    poller.wake(1);
    await sleeps[1];
    expect(jest.getTimerCount()).toBe(1);
    poller.wake(0);
  });
});
