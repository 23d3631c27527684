// What format version 2 adds. The fixtures hold these values, so they can never change.
import assert from "node:assert/strict";
import { registerClass } from "objectheap";
import { times } from "../../support/data.cjs";

class Point {
  constructor(x, y) {
    Object.assign(this, { x, y });
  }
}
registerClass("Point", Point);
registerClass("URL", URL, { encode: (url) => ({ href: url.href }), decode: ({ href }) => new URL(href) });

const withStack = (error) => Object.assign(error, { stack: `${error.name}: ${error.message}\n    at somewhere` });

export function version2Kinds() {
  const wide = (value) => Object.fromEntries(times(700, (index) => [`key ${index}`, value + index]));
  const missing = withStack(Object.assign(new TypeError("missing"), { code: "ENOENT", details: { tries: 2 } }));
  return {
    sharingALargeShape: [wide(0), wide(1000)],
    points: [new Point(1, 2), new Point(3, [4]), Object.assign(new Point(5, 6), wide(0))],
    url: new URL("https://example.com/a?b=é"),
    errors: [missing, withStack(new AggregateError([missing], "several", { cause: 1n }))],
    sparse: Object.assign([], { 3: "near", 50_000_000: { far: true } }),
  };
}

/** Checks an ordinary copy of `version2Kinds()`. */
export function checkVersion2Kinds({ sparse, ...copy }) {
  const { sparse: expectedSparse, ...expected } = version2Kinds();
  assert.deepEqual(copy, expected);
  assert.deepEqual([sparse.length, Object.entries(sparse)], [expectedSparse.length, Object.entries(expectedSparse)]);
  const [missing, several] = copy.errors;
  assert.ok(several.errors[0] === missing);
  assert.deepEqual([missing.stack, several.cause, copy.url.href], [expected.errors[0].stack, 1n, expected.url.href]);
}
