// Random texts against JSON.parse and JSON.stringify. Jest runs a few, and the soak many.
import assert from "node:assert/strict";
import { setImmediate as nextTask } from "node:timers/promises";
import { createObjectBuffer, memoryStats, toPlain, verify } from "objectheap";
import { parse, parseStream, stringify, stringifyStream } from "objectheap/json";
import { times } from "../support/data.cjs";
import { seededRandom } from "../support/random.cjs";
import { cut, damage, numberText, randomJson } from "./support/texts.cjs";

const OPTIONS = { shared: false, size: 0, maxSize: 2 ** 24 };

/** Runs `check` with a seed for each round, and says which one failed. */
async function repeat(rounds, seed, check) {
  for (let round = 0; round < rounds; round++) {
    try {
      await check(seededRandom(seed * 1_000_003 + round));
    } catch (error) {
      error.message = `round ${round} of seed ${seed}: ${error.message}`;
      throw error;
    }
    if (round % 100 === 0) await nextTask();
  }
}

function assertHolds(root, value) {
  verify(root);
  const plain = toPlain(root);
  assert.deepEqual(plain, value);
  assert.equal(JSON.stringify(plain), JSON.stringify(value), "the order of keys");
}

export async function validTexts(rounds, seed) {
  await repeat(rounds, seed, async (random) => {
    const text = randomJson(random);
    const value = JSON.parse(text);
    const most = memoryStats(createObjectBuffer(value, OPTIONS)).used;
    const encoded = random.pick([text, Buffer.from(text), Buffer.from(`\ufeff${text}`, "utf16le")]);
    for (const root of [parse(encoded, OPTIONS), await parseStream(cut(random, encoded), OPTIONS)]) {
      assertHolds(root, value);
      assert(memoryStats(root).used <= most, `${memoryStats(root).used} bytes are used, and a copy uses ${most}`);
      const space = random.pick([undefined, 2, "\t"]);
      assert.equal(stringify(root, { space }), JSON.stringify(value, undefined, space));
      assert.equal(stringify([value, { root }], { space }), JSON.stringify([value, { root: value }], undefined, space));
    }
  });
}

export async function lines(rounds, seed) {
  await repeat(rounds, seed, async (random) => {
    const texts = times(random.below(8), () => randomJson(random, ["", " ", "\t"], 1));
    const values = texts.map((text) => JSON.parse(text));
    const file = texts.join(random.pick(["\n", "\r\n", "\n\n", " \r\n\t\r\n"])) + random.pick(["", "\n"]);
    const root = await parseStream(cut(random, Buffer.from(file)), { ...OPTIONS, lines: true });
    assertHolds(root, values);
    let written = "";
    for await (const chunk of stringifyStream(root, { lines: true })) written += Buffer.from(chunk);
    assert.equal(written, values.map((value) => `${JSON.stringify(value)}\n`).join(""));
  });
}

export async function numbers(rounds, seed) {
  await repeat(rounds, seed, (random) => {
    const text = `[${times(1000, () => numberText(random))}]`;
    const root = parse(text, OPTIONS);
    assert.deepEqual(toPlain(root), JSON.parse(text));
    assert.equal(stringify(root), JSON.stringify(JSON.parse(text)));
  });
}

async function outcome(run) {
  try {
    return { value: await run() };
  } catch (error) {
    return { error };
  }
}

export async function damagedTexts(rounds, seed) {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const counts = { accepted: 0, refused: 0 };
  await repeat(rounds, seed, async (random) => {
    const bytes = damage(random, Buffer.from(randomJson(random)));
    const { value } = await outcome(() => JSON.parse(decoder.decode(bytes)));
    const whole = await outcome(() => parse(bytes, OPTIONS));
    const streamed = await outcome(() => parseStream(cut(random, bytes), OPTIONS));
    if (typeof value === "object" && value !== null) {
      counts.accepted++;
      for (const result of [whole, streamed]) assertHolds(result.value ?? assert.ifError(result.error), value);
    } else {
      counts.refused++;
      assert.match(whole.error?.message ?? "accepted", /^line [\d,]+, column [\d,]+: \S/);
      assert.equal(whole.error.name, value === undefined ? "SyntaxError" : "UnsupportedValueError");
      assert.equal(streamed.error?.message, whole.error.message);
    }
  });
  assert(counts.accepted > 0 && counts.refused > 0);
  return counts;
}

/** Values that outgrow each of the parser's buffers and tables. Outgrowing the tables of keys takes long. */
export function largeValues(hasManyKeys) {
  const deep = `${'[1,{"k":'.repeat(30_000)}0${"}]".repeat(30_000)}`;
  assert(stringify(parse(deep)) === deep);

  const long = "aé\\n".repeat(40_000);
  const count = hasManyKeys ? 120_000 : 20_000;
  const keys = times(count, (index) => `"${index % 3 ? "the key " : ""}${(index * 7) % (0.75 * count)}":[${index}]`);
  const distinct = times(
    hasManyKeys ? 200_000 : 1000,
    (index) => `"one key among many: ${index}":{"inner key":${index}}`,
  );
  for (const text of [
    `{"${long}":["${long}","${long}ж"],"other":1,"${long}":["${long}ж"]}`,
    `[0.${"3".repeat(200_000)},1${"0".repeat(70_000)}e-70000]`,
    `{"before":1,"list":[${times(200_000)}],"keys":{${keys}},"after":2}`,
    `[{${distinct}},{"inner key":0}]`,
  ]) {
    const root = parse(text);
    const value = JSON.parse(text);
    verify(root);
    assert(stringify(root) === JSON.stringify(value), text.slice(0, 40));
    assert(memoryStats(root).used <= memoryStats(createObjectBuffer(value)).used, text.slice(0, 40));
  }
}
