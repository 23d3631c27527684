const KB = 1024;
const MB = 1024 * KB;

/** Keys that mean something to the language or to generated code, and are only data in a heap. */
const ODD_KEYS = [
  ...["__proto__", "constructor", "toJSON", "then", "length", "", "toString", "valueOf", "hasOwnProperty", "prototype"],
  ...["a b", "a.b", '"', "'", "`${a}`", "\\", "\n", "\u2028", "\0", "*/", '"];throw 1;//', "é", "ключ", "\ud800"],
  ...["0", "7", "10", "-0", "-1", "01", "1.5", "1e3", "4294967294", "4294967295"],
];

/** `[make(0), make(1), ...]` */
function times(length, make = (index) => index) {
  return Array.from({ length }, (_, index) => make(index));
}

/** A typical nested record. */
function record(id) {
  return {
    id,
    name: `user ${id}`,
    email: `u${id}@example.com`,
    score: id * 1.5,
    active: id % 2 === 0,
    tags: ["a", `b${id % 10}`],
    pos: { x: id, y: -id },
  };
}

/** An object with `size` keys. */
function wideObject(size, prefix = "key") {
  return Object.fromEntries(times(size, (index) => [`${prefix} ${index}`, index]));
}

/** A value with every kind of container, a shared reference and a cycle. */
function mixture() {
  const shared = { note: "reached by two paths" };
  const value = {
    list: [1, , "three", shared, [4.5, null, undefined]],
    map: new Map([
      ["text", "a string that is too long for a slot"],
      [shared, new Set([1, "二", 2n ** 80n])],
    ]),
    date: new Date(1e12),
    wide: wideObject(150),
    records: times(3, record),
  };
  value.self = value;
  return value;
}

/** The options of a heap that cannot grow. */
function fixedSize(size) {
  return { size, maxSize: size };
}

module.exports = { KB, MB, ODD_KEYS, times, record, wideObject, mixture, fixedSize };
