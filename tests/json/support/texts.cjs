/** Random JSON texts, spelled in every way that the grammar allows, and ways to cut and damage them. */
const { ODD_KEYS, times } = require("../../support/data.cjs");

const KEYS = [...ODD_KEYS, "id", "name", "a longer key", "another long key", "1234567", "7654321"];
const CHARACTERS = [
  ...'abc xyz019"\\/\b\f\n\r\t\0\x1f\x7f\x80éÿĀж中\u2028\ufeff\uffff😀\u{10ffff}',
  "\ud800",
  "\udc00",
];
const SPACES = ["", "", "", "", " ", "\t", "\n", "\r\n", "\r", "\n    "];
const HARD_NUMBERS = `-0 -0.0 0e0 0e999 1e309 -1e309 1e-400 5e-324 2.4703282292062327e-324 2.4703282292062328e-324
  1.7976931348623157e308 1.7976931348623159e308 2.2250738585072011e-308 9007199254740991 9007199254740992
  9007199254740993 9007199254740993.0000000000000000000001 9007199254740995 0.1 0.30000000000000004 1e22 1e23 8.41e21
  2147483647 2147483648 -2147483648 999999.999999999 1000000.00001 0.000001 0.0000001 123456789012345678901234567890
  1.00000000000000011102230246251565404236316680908203125 0.000000000000000000000000001`.split(/\s+/);

const digits = (random, count) => times(count, () => random.below(10)).join("");

function numberText(random) {
  const form = random.below(9);
  if (form === 0) return random.pick(HARD_NUMBERS);
  if (form === 1) return `${random.below(10 ** random.below(10))}`;
  if (form === 2) return `${(random.fraction() - 0.5) * 10 ** (random.below(80) - 40)}`;
  if (form === 7) return `${random.fraction() * 10 ** (random.below(24) - 7)}`;
  // Powers of two and of ten, short binary fractions, and the doubles beside them.
  if (form === 8) {
    const round = random.pick([
      2 ** (random.below(76) - 24),
      10 ** (random.below(24) - 7),
      random.below(2 ** 20) / 2 ** random.below(40),
    ]);
    return `${round * (1 + (random.below(7) - 3) * 2 ** -53)}`;
  }
  // The middle between two doubles, and the integers beside it.
  if (form === 3)
    return `${((2n ** 53n + 2n * BigInt(random.below(2 ** 32)) + 1n) << BigInt(random.below(18))) + BigInt(random.below(3) - 1)}`;
  const whole = random.below(3) === 0 ? "0" : `${1 + random.below(9)}${digits(random, random.below(12))}`;
  const fraction = random.below(4) === 0 ? "" : `.${digits(random, 1 + random.below(form === 4 ? 25 : 9))}`;
  const exponent = form === 6 ? "" : random.pick(["e", "E", "e+", "e-", "E-0"]) + random.below(form === 4 ? 330 : 30);
  return random.pick(["", "-"]) + whole + fraction + exponent;
}

function spell(random, text) {
  const escape = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  if (random.below(4) > 0) return JSON.stringify(text);
  const parts = [...text].map((character) => {
    if (random.below(3) > 0) return character === "/" ? "\\/" : JSON.stringify(character).slice(1, -1);
    const escaped = character.split("").map(escape).join("");
    return random.below(2) ? escaped : escaped.toUpperCase().replaceAll("U", "u");
  });
  return `"${parts.join("")}"`;
}

function stringText(random) {
  const alphabet = CHARACTERS.slice(0, random.pick([2, 10, 23, CHARACTERS.length]));
  const length = random.below(random.below(100) === 0 ? 1500 : random.pick([8, 8, 40]));
  return spell(random, times(length, () => random.pick(alphabet)).join(""));
}

/** The text of an object or an array. With `spaces`, it uses only those. */
function randomJson(random, spaces = SPACES, depth = 0) {
  const spaced = (text) => random.pick(spaces) + text + random.pick(spaces);
  const kind = depth === 0 ? random.below(2) : depth > 3 ? 2 + random.below(6) : random.below(8);
  if (kind > 1) {
    if (kind < 4) return numberText(random);
    return kind < 7
      ? kind < 6
        ? stringText(random)
        : spell(random, random.pick(KEYS))
      : random.pick(["true", "false", "null"]);
  }
  const count = random.below(depth < 2 && random.below(12) === 0 ? 300 : 7);
  const value = () => spaced(randomJson(random, spaces, depth + (count > 7 ? 3 : 1)));
  if (kind === 0) return `[${times(count, value).join() || spaced("")}]`;
  const [prefix, variety] = [random.pick(["", "k", "the key "]), random.pick([100, 1000, 1e9])];
  const key = () => {
    if (count > 7) return spell(random, prefix + random.below(variety));
    return random.below(5) === 0 ? stringText(random) : spell(random, random.pick(KEYS));
  };
  return `{${times(count, () => `${spaced(key())}:${value()}`).join() || spaced("")}}`;
}

/** A string or bytes, in random pieces. */
function cut(random, whole) {
  const longest = random.pick([2, 8, 100, 5000]);
  const pieces = [];
  for (let at = 0; at < whole.length;) pieces.push(whole.slice(at, (at += random.below(longest))));
  return pieces;
}

const HARMFUL = [
  ...Buffer.from("\"\\,:[]{}01-+.eEutfn/' \n\t\0"),
  0x80,
  0xa0,
  0xbf,
  0xc0,
  0xc2,
  0xe0,
  0xed,
  0xf0,
  0xf4,
  0xf8,
];

/** The bytes with one small change, which may leave them valid. */
function damage(random, bytes) {
  const at = random.below(bytes.length);
  const added = random.pick([[], [random.pick(HARMFUL)], [random.pick(HARMFUL)], [random.below(256)]]);
  const removed = random.pick([0, 0, 1, 1, 1, 2, 5, bytes.length]);
  return Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(at + removed)]);
}

module.exports = { randomJson, numberText, cut, damage };
