import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "other-libraries.mjs");

test("Vue's reactive works as on plain data", () => run("vueAsOnPlainData"));
test("Vue's reactive follows an instance's accessors", () => run("vueWithAnInstance"));
test("immer's refusal recommends toPlain and watch", () => run("immerNamesTheWay"));
test("immer works on a snapshot from watch", () => run("immerOnCopies", "watch", 3));
test("Vue follows a heap through watch", () => run("vueFollowsAWatch"));
test("Svelte follows a heap through watch", () => run("svelteFollowsAWatch"));
test("lodash works as on plain data", () => run("lodashAsOnPlainData"));

describe.each([3, 3000])("with a lazy copy of %d users", (count) => {
  test("immer works as on plain data", () => run("immerOnCopies", "toLazy", count));
  test("lodash and Vue read as on plain data", () => run("othersOnLazyValues", count));
});

test.each([10, 100, 3000])("lodash, immer, mutative and ajv compare a lazy copy of %d users as plain data", (count) =>
  run("comparingOnLazyValues", count),
);

test("console.dir and a failing assertion show the contents, or say how to", async () => {
  const { advised, contents } = await run("shownWithoutHooks");
  expect(advised).toEqual(Array(4).fill(expect.stringContaining("use toPlain()")));
  expect(contents).toEqual(["'ann'", "{ 1 }", "1970-01-01T00:00:00.005Z"].map((text) => expect.stringContaining(text)));
});
