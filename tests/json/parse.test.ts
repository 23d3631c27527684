import { getEventListeners } from "node:events";
import { mkdtemp, open, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import {
  createObjectBuffer,
  getUnderlyingArrayBuffer,
  inspectHeap,
  loadObjectBuffer,
  OutOfMemoryError,
  toPlain,
  UnsupportedValueError,
  verify,
} from "../../src";
import { parse, parseStream } from "../../src/json";
import { fixedSize, record, times } from "../support/data.cjs";
import { copyOf, used } from "../support/heaps";

// No test can afford the 67 million keys from which an object needs a table.
let mockMostKeys = Infinity;
jest.mock("../../src/values/shapes", () => {
  const actual = jest.requireActual("../../src/values/shapes");
  return { ...actual, fitsShape: (heap: any, count: number) => count <= mockMostKeys && actual.fitsShape(heap, count) };
});

const bytewise = (bytes: Uint8Array) => Array.from(bytes, (byte) => Uint8Array.of(byte));

function expectParsed(text: string): any {
  const root = parse(text);
  verify(root);
  const value = JSON.parse(text);
  expect(JSON.stringify(toPlain(root))).toBe(JSON.stringify(value));
  expect(used(root)).toBeLessThanOrEqual(used(createObjectBuffer(value)));
  return root;
}

describe("the value", () => {
  test("has __proto__ as data, the last of repeated keys in the first one's place, and integers first", () => {
    const root = expectParsed('{"b":["a string with a block"],"__proto__":{"x":1},"2":0,"1":0,"\\u0062":-0}');
    expect(Object.keys(root)).toEqual(["1", "2", "b", "__proto__"]);
    expect([root.b, root.x]).toEqual([-0, undefined]);
  });

  test("keeps lone surrogates of a text, and pairs that a chunk splits", async () => {
    expect(toPlain(await parseStream(['["\ud800","\ud83d', '\ude00","\udc00x"]']))).toEqual([
      "\ud800",
      "😀",
      "\udc00x",
    ]);
  });

  test("has the same strings wherever their first escape or wide character stands", async () => {
    const texts = times(600, (at: number) => "a".repeat(at % 300) + (at < 300 ? "\n" : "é中") + "b".repeat(at % 7));
    const text = JSON.stringify([texts, texts]);
    expectParsed(text);
    expect(toPlain(await parseStream(text.match(/.{1,61}/g)!))).toEqual([texts, texts]);
  });

  test("tells apart long keys that differ in one character, wherever it is", () => {
    const key = (at: number) => `${"k".repeat(at)}x`.padEnd(1100, "k");
    expectParsed(`{${times(120, (index: number) => `"${key(index % 100)}":${index}`)}}`);
  });

  test("puts integer keys first and rising, in objects of any size, which then share a shape", () => {
    const edges = ["4294967295", "4294967294", "2147483648", "01", "0", "1.5", "-1", "1234567", "", "1中"];
    for (const count of [0, 100, 3000]) {
      const keys = [...edges, ...times(count, (index: number) => `${index % 3 ? "" : "v"}${(index * 7919) % 10_007}`)];
      const object = (order: string[]) => `{${order.map((key, index) => `"${key}":${index}`)}}`;
      const sorted = Object.keys(JSON.parse(object(keys)));
      const root = expectParsed(`[${object(keys)},${object(sorted)},${object([...keys, "0"])}]`);
      expect(inspectHeap(root).filter(({ kind }) => kind === "shape")).toHaveLength(1);
    }
  });

  test("has a BigInt for each integer outside the safe range, and only for those, if asked", async () => {
    const integers = [2n ** 53n, -(2n ** 53n), 7000000000000000001n, 10n ** 400n + 1n, -(10n ** 5000n)];
    const others = "9007199254740991,-9007199254740991,1e20,10000000000000000000.5,1e400,-0";
    const text = `[${integers},${others}]`;
    const expected = [...integers, ...JSON.parse(`[${others}]`)];
    for (const root of [
      parse(text, { bigints: true }),
      await parseStream(bytewise(Buffer.from(text)), { bigints: true }),
    ]) {
      verify(root);
      expect(toPlain(root)).toEqual(expected);
    }
    expectParsed(text);
    const repeated = parse(`{"id":${integers[2]},"id":${integers[0]}}`, { bigints: true });
    verify(repeated);
    expect(repeated.id).toBe(integers[0]);
  });

  test("has a table for more keys than a shape takes", () => {
    mockMostKeys = 200;
    const text = `{${times(400, (index: number) => `"${index % 2 ? "the key " : ""}${index % 300}":["value ${index}"]`)}}`;
    const root = parse(text);
    mockMostKeys = Infinity;
    verify(root);
    expect(inspectHeap(root).map(({ kind }) => kind)).toContain("table");
    expect(JSON.stringify(root)).toBe(JSON.stringify(JSON.parse(text)));
  });

  test("is an ordinary heap, which can be changed, and loaded from its bytes", () => {
    const root = expectParsed(JSON.stringify(times(300, record)));
    root.push(record(1));
    root[0].tags.push("new");
    delete root[1].email;
    root.splice(2, 200);
    verify(root);
    expect(toPlain(loadObjectBuffer(copyOf(getUnderlyingArrayBuffer(root))))).toEqual(toPlain(root));
  });

  test("fits in a heap of exactly its size, and in none smaller", () => {
    const text = JSON.stringify(times(500, record));
    const size = used(parse(text));
    verify(parse(text, fixedSize(size)));
    expect(() => parse(text, fixedSize(size - 8))).toThrow(OutOfMemoryError);
  });

  test("is in the kind of buffer that was asked for, from any kind of bytes", () => {
    const { buffer } = Uint8Array.from(Buffer.from(" [1]"));
    for (const bytes of [buffer, copyOf(buffer, SharedArrayBuffer), new DataView(buffer, 1)]) {
      expect(toPlain(parse(bytes))).toEqual([1]);
    }
    expect(String(getUnderlyingArrayBuffer(parse("[]")))).toBe("[object SharedArrayBuffer]");
    expect(String(getUnderlyingArrayBuffer(parse("[]", { shared: false })))).toBe("[object ArrayBuffer]");
  });
});

describe("files as people save them", () => {
  const values = [{ name: "Zoë 😀", n: 1.5 }, ["中"], 7];
  const encodings: [string, (text: string) => Buffer][] = [
    ["UTF-8", (text) => Buffer.from(text)],
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
    ["UTF-16 LE", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16 BE", (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
  ];

  test.each(encodings)("%s, with any line ends", async (_, encode) => {
    for (const end of ["\n", "\r\n", "\r"]) {
      const json = encode(JSON.stringify(values, undefined, "\t").replaceAll("\n", end) + end);
      const lines = encode(end + values.map((value) => JSON.stringify(value)).join(`${end} ${end}`));
      expect(toPlain(parse(json))).toEqual(values);
      expect(toPlain(await parseStream(bytewise(json)))).toEqual(values);
      expect(toPlain(await parseStream(bytewise(lines), { lines: true }))).toEqual(values);
    }
  });

  test("a mark that was decoded with the text is skipped, and JSON Lines may have no lines", () => {
    expect(toPlain(parse("\ufeff[1]"))).toEqual([1]);
    expect(toPlain(parse("", { lines: true }))).toEqual([]);
  });

  const refused: [json: string | Buffer, line: number, column: number, cause: RegExp, lines?: boolean][] = [
    ['{\r\n  // note\r\n  "a": 1}', 2, 3, /no comments/],
    ["[1 /* one */]", 1, 4, /no comments/],
    ['{"a": [1, 2,\n]}', 2, 1, /trailing comma/],
    ['{"a": 1,}', 1, 9, /trailing comma/],
    ["{'a': 1}", 1, 2, /single quotes/],
    ["{“a”: 1}", 1, 2, /straight double quotes/],
    ["```json\n[]\n```", 1, 1, /Markdown code fence/],
    ["{name: 1}", 1, 2, /name needs double quotes/],
    ['[{"ключ": "😀"}, {"ключ": NaN}]', 1, 26, /no NaN/],
    ["[-Infinity]", 1, 2, /no -Infinity/],
    ["[True]", 1, 2, /true, false or null/],
    ["[007]", 1, 2, /leading zero/],
    ["[.5]", 1, 2, /\.5 is not a number/],
    ["[1\n\n 2]", 3, 2, /comma is missing/],
    ['{"a" 1}', 1, 6, /colon is missing/],
    ["[1}", 1, 3, /closes an array/],
    ["[1,\u00a02]", 1, 4, /U\+00A0/],
    ['["C:\\Users"]', 1, 5, /\\U is not an escape/],
    ['["a\tb"]', 1, 4, /a tab/],
    ['["a\nb"]', 1, 4, /line ends inside a string/],
    ['{"a": [1, ', 1, 11, /ends inside an array, so it is cut off/],
    ['{"a": "b', 1, 9, /ends inside a string/],
    ['{"a": tr', 1, 7, /cut off/],
    [Buffer.from('["中').subarray(0, -1), 1, 3, /cut off/],
    ["", 1, 1, /empty/],
    [" \n", 2, 1, /empty/],
    [Buffer.from('["café au lait"]', "latin1"), 1, 6, /0xE9 is not UTF-8/],
    [Buffer.from([0x5b, 0x22, 0xed, 0xa0, 0x80, 0x22, 0x5d]), 1, 3, /0xED is not UTF-8/],
    [Buffer.from("[1]", "utf16le"), 1, 1, /UTF-16 with no byte-order mark/],
    [Buffer.from("\ufeff[1]\n", "utf16le").subarray(0, -1), 1, 4, /cut off/],
    [gzipSync("[1]"), 1, 1, /gzip/],
    ["<!doctype html>", 1, 1, /HTML/],
    ['{"a":1}\n{"a":2}', 2, 1, /second value.*lines option/],
    ['{"a":1}\n{"a":\n{"a":3}', 2, 6, /line ends inside an object/, true],
    ['{\n "a": 1\n}\n{\n "a": 2\n}', 4, 1, /second value.*put them in one array\.$/],
    ["{}{}", 1, 3, /second value.*put them in one array\.$/],
    ['{\r\n  "a": 1\r\n}', 1, 3, /indented JSON, not JSON Lines/, true],
    ['{"a": [1],\n "b": 2}', 1, 11, /indented JSON, not JSON Lines/, true],
    ["[\n{},\n{}\n]", 1, 2, /indented JSON, not JSON Lines/, true],
    ['{\n<<<<<<< HEAD\n"a": 1', 2, 1, /merge conflict/],
    ["[1,\n2\n=======\n3]", 3, 1, /merge conflict/],
    ["{}\n>>>>>>> main\n", 2, 1, /merge conflict/, true],
    ["1 2", 1, 3, /a line of its own/, true],
    ["{},\n{}", 1, 3, /comma follows/, true],
  ];

  test.each(refused)("%j is refused at %i:%i", async (json, line, column, cause, lines = false) => {
    const error = {
      name: "SyntaxError",
      code: "ERR_INVALID_JSON",
      line,
      column,
      message: expect.stringMatching(cause),
    };
    await expect((async () => parse(json, { lines }))()).rejects.toMatchObject(error);
    await expect(parseStream(bytewise(Buffer.from(json)), { lines })).rejects.toMatchObject(error);
  });

  test("a tar archive and a Git LFS pointer are named", () => {
    const tar = Buffer.alloc(1024);
    tar.write("./data.json");
    tar.write("ustar", 257);
    expect(() => parse(tar)).toThrow(/tar archive/);
    const pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n";
    for (const json of [pointer, Buffer.from(pointer)]) expect(() => parse(json)).toThrow(/Git LFS pointer/);
  });

  test.each(["12", '"text"', "null"])("the root cannot be %s", (json) => {
    expect(() => parse(`\n ${json}`)).toThrow(UnsupportedValueError);
    expect(() => parse(`\n ${json}`)).toThrow(/^line 2, column 2: the root of a heap is an object or an array/);
  });

  test.each([
    ["404 page not found", /column 5: the value has ended, but is followed by page/],
    ['"id","name"\n1,"lamp"', /column 5: a comma follows/],
    ["10\n20\n", /line 2, column 1: .*use the lines option/],
  ])("%j, which only begins with a value, is no JSON", async (text, cause) => {
    const error = { name: "SyntaxError", code: "ERR_INVALID_JSON", message: expect.stringMatching(cause) };
    expect(() => parse(text)).toThrow(expect.objectContaining(error));
    await expect(parseStream([...text])).rejects.toMatchObject(error);
  });

  test("says that there is no reviver", () => {
    expect(() => parse("[]", (() => 0) as any)).toThrow(/no reviver/);
  });
});

describe("parseStream", () => {
  /** Sources that give `chunks` and then wait for ever, each with a way to tell whether it was closed. */
  const sources: [string, (chunks: string[]) => [source: any, isClosed: () => boolean]][] = [
    [
      "a Node stream",
      (chunks) => {
        const stream = new Readable({ read() {} });
        for (const chunk of chunks) stream.push(chunk);
        return [stream, () => stream.destroyed];
      },
    ],
    [
      "a web stream",
      (chunks) => {
        let isClosed = false;
        const stream = new ReadableStream({
          start: (controller) => chunks.forEach((chunk) => controller.enqueue(chunk)),
          cancel: () => void (isClosed = true),
        });
        return [stream, () => isClosed && !stream.locked];
      },
    ],
    [
      "an async iterable",
      (chunks) => {
        let isClosed = false;
        const iterator = {
          next: async () => (chunks.length > 0 ? { value: chunks.shift() } : new Promise(() => {})),
          return: async () => ({ done: (isClosed = true) }),
        };
        return [{ [Symbol.asyncIterator]: () => iterator }, () => isClosed];
      },
    ],
  ];

  test.each(sources)("closes %s whenever it rejects", async (_, open) => {
    const reason = new Error("stop");
    const abortedSoon = () => {
      const controller = new AbortController();
      setTimeout(() => controller.abort(reason), 5);
      return controller.signal;
    };
    const throwing = () => {
      throw reason;
    };
    const cases: [string[], () => any, any][] = [
      [["[1,", ",2"], () => ({}), /a value is missing/],
      [["[", "[1],".repeat(10_000)], () => fixedSize(4096), OutOfMemoryError],
      [["[1,"], () => ({ signal: abortedSoon() }), reason],
      [["[1,"], () => ({ signal: AbortSignal.abort(reason) }), reason],
      [["[1,"], () => ({ onProgress: throwing }), reason],
      [["[1,"], () => ({ lines: "yes" }), /lines must be true or false/],
    ];
    for (const [chunks, options, error] of cases) {
      const [source, isClosed] = open(chunks);
      await expect(parseStream(source, options())).rejects.toThrow(error);
      expect(isClosed()).toBe(true);
    }
  });

  test.each([
    ["open brackets", "", "["],
    ["open objects", "", '{"a":'],
    ["a number", "[", "1"],
    ["a string", '["', "a"],
    ["elements", "[", "0,"],
    ["one key, repeated", "{", '"a":0,'],
  ])("refuses %s with no end, soon after maxSize", async (_, start, repeated) => {
    const maxSize = 2 ** 20;
    const chunk = Buffer.from(repeated.repeat(10_000));
    function* endless() {
      yield start;
      for (let size = 0; size < 2 * maxSize; size += chunk.length) yield chunk;
      throw new Error("it was not refused");
    }
    await expect(parseStream(endless(), { maxSize })).rejects.toThrow(OutOfMemoryError);
  });

  test("rejects although its source never finishes closing, as one branch of a cloned stream does not", async () => {
    const branch = () => new ReadableStream({ start: (controller) => controller.enqueue("[1,,") }).tee()[0];
    async function* through() {
      yield* branch() as any;
    }
    await Promise.all([branch(), through()].map((source) => expect(parseStream(source)).rejects.toThrow(/missing/)));
  });

  test("lets a timer abort a source whose chunks are always ready", async () => {
    function* spaces() {
      for (const end = Date.now() + 5000; Date.now() < end;) yield " ";
    }
    async function* asyncSpaces() {
      yield* spaces();
    }
    for (const source of [spaces(), asyncSpaces()]) {
      await expect(parseStream(source, { signal: AbortSignal.timeout(5) })).rejects.toMatchObject({
        name: "TimeoutError",
      });
    }
  });

  test("never joins lines that have lost their line breaks into one number", async () => {
    const lines = createInterface({ input: Readable.from(["10\n20\r\n", "30"]) });
    expect(toPlain(await parseStream(lines, { lines: true }))).toEqual([10, 20, 30]);
    await expect(parseStream(["10", "20", "30"], { lines: true })).rejects.toThrow(/end it with a line break/);
    expect(toPlain(await parseStream(["10", "20", "\n"], { lines: true }))).toEqual([1020]);
  });

  test("takes the lines of a file handle", async () => {
    const folder = await mkdtemp(join(tmpdir(), "objectheap-lines-"));
    try {
      await writeFile(join(folder, "a.jsonl"), '{"a":1}\n10\n20');
      const file = await open(join(folder, "a.jsonl"));
      expect(toPlain(await parseStream(file.readLines(), { lines: true }))).toEqual([{ a: 1 }, 10, 20]);
    } finally {
      await rm(folder, { recursive: true });
    }
  });

  test("reports the bytes read, and leaves no listener on its signal", async () => {
    const { signal } = new AbortController();
    const seen: number[] = [];
    await parseStream(Readable.from(['["é', Buffer.from('é"]')]), { signal, onProgress: (bytes) => seen.push(bytes) });
    expect(seen).toEqual([4, 8]);
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });

  test("passes on the source's own error, and names a wrong argument", async () => {
    const failing = new Readable({ read: () => failing.destroy(new Error("disk")) });
    await expect(parseStream(failing)).rejects.toThrow("disk");
    await expect(parseStream("data.json")).rejects.toThrow(/needs a stream.*a file as a stream/);
    await expect(parseStream(new Response("[]") as any)).rejects.toThrow(/Give its body to parseStream/);
    await expect(parseStream(new Blob(["[]"]) as any)).rejects.toThrow(/Give its stream\(\) to parseStream/);
    expect(() => parse(new Blob(["[]"]).stream() as any)).toThrow(/Give a stream to parseStream/);
    await expect(parseStream([{}] as any)).rejects.toThrow(/needs text or bytes, but got an object/);
  });
});
