import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "fuzzing.mjs");

test("random texts, in any encoding and cut anywhere, give JSON.parse's value in no more room than a copy", () =>
  run("validTexts", 60, 1));
test("random JSON Lines go in and come out again", () => run("lines", 50, 1));
test("random numbers are read and written as the language does", () => run("numbers", 20, 1));
test("a damaged text is accepted exactly when JSON.parse accepts it, with one message however it is cut", () =>
  run("damagedTexts", 300, 1));
test("depth, and the length of strings, numbers, arrays and objects, have no limit but memory", () =>
  run("largeValues", false));
