import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setImmediate as nextTask } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { collect, createObjectBuffer, memoryStats, registerClass, toLazy, toPlain, verify } from "objectheap";
import { ODD_KEYS, wideObject } from "../support/data.cjs";

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

/** The stored error, read in each way. */
function readings(error) {
  const root = createObjectBuffer({ error });
  verify(root);
  return [root.error, toLazy(root).error, createObjectBuffer(root).error].map(toPlain).concat(toPlain(root).error);
}

const withOwn = (error, entries) =>
  Object.defineProperties(error, Object.getOwnPropertyDescriptors(Object.fromEntries(entries)));

function sameAsTheOriginal() {
  const errors = [
    thrownBy(() => readFileSync("/no/such/file")),
    thrownBy(() => JSON.parse("{")),
    new Error(),
    new TypeError("outer", { cause: Object.assign(new RangeError("inner"), { limits: new Map([["most", 1n]]) }) }),
    new Error("with a cause that is undefined", { cause: undefined }),
    new AggregateError([new EvalError("first"), "second"], "both"),
    Object.assign(new URIError("renamed"), { name: "Other", message: "shown" }),
    Object.defineProperty(new Error("hidden"), "status", { value: 404, writable: true, configurable: true }),
    withOwn(
      new Error("odd"),
      ODD_KEYS.map((key, index) => [key, index]),
    ),
    Object.assign(new Error("wide"), wideObject(200)),
  ];
  for (const error of errors) {
    for (const copy of readings(error)) {
      assert.equal(Object.getPrototypeOf(copy), Object.getPrototypeOf(error));
      assert.deepEqual(Object.keys(copy), Object.keys(error));
      assert.deepEqual(Object.getOwnPropertyNames(copy).sort(), Object.getOwnPropertyNames(error).sort());
      for (const key of Object.getOwnPropertyNames(error)) assert.deepEqual(copy[key], error[key]);
    }
  }
}

function nearestBuiltInClass() {
  class NotFound extends RangeError {
    status = 404;
    get name() {
      return "NotFound";
    }
  }
  class Busy extends Error {}
  Busy.prototype.code = "EBUSY";
  class Gone extends Error {
    get code() {
      return 410;
    }
  }
  const cases = [
    [new Busy("later"), Error],
    [new Gone("for good"), Error],
    [new NotFound("gone"), RangeError],
    [thrownBy(() => Buffer.alloc(-1)), RangeError],
    [runInNewContext("Object.assign(new SyntaxError('foreign'), { code: 1 })"), SyntaxError],
    [AbortSignal.abort().reason, DOMException],
  ];
  const partsOf = ({ name, message, stack, code, status }) => ({ name, message, stack, code, status });
  for (const [error, type] of cases) {
    for (const copy of readings(error)) {
      assert.equal(Object.getPrototypeOf(copy), type.prototype);
      assert.deepEqual(partsOf(copy), partsOf(error));
    }
  }
  registerClass("NotFound", NotFound, { encode: (error) => error.message, decode: (text) => new NotFound(text) });
  for (const copy of readings(new NotFound("gone"))) assert.ok(copy instanceof NotFound);
}

function cycles() {
  const error = new Error("round");
  Object.assign(error, { self: error, request: { error } });
  const root = createObjectBuffer({ error: null });
  const before = memoryStats(root).used;
  root.error = error;
  const copy = toPlain(root).error;
  assert.ok(copy.self === copy && copy.request.error === copy);
  root.error = null;
  collect(root);
  assert.equal(memoryStats(root).used, before);
}

async function whatIsNoData() {
  const warnings = [];
  process.on("warning", ({ message }) => warnings.push(/"(\w+)"/.exec(message)[1]));
  const error = Object.assign(new Error("failed"), { code: 7, retry() {}, request: { done: Promise.resolve() } });
  error.toString = () => "as on Deno";
  Object.defineProperty(error, "computed", { get: assert.fail, enumerable: true });
  for (const copy of [...readings(error), ...readings(error)]) assert.deepEqual({ ...copy }, { code: 7 });
  await nextTask();
  assert.deepEqual(warnings, ["retry", "request"]);
}

export async function checkErrors() {
  sameAsTheOriginal();
  nearestBuiltInClass();
  cycles();
  await whatIsNoData();
}
