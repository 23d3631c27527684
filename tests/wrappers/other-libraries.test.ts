import { scenariosOf } from "../support/scenarios.cjs";

const run = scenariosOf(__dirname, "other-libraries.mjs");

test("Vue's reactive works as on plain data", () => run("vueAsOnPlainData"));
test("Vue's reactive follows an instance's accessors", () => run("vueWithAnInstance"));
test("no internal object or symbol reaches a Proxy, an heir or reflection", () => run("nothingInternalShows"));
test("immer's refusal recommends toPlain and watch", () => run("immerNamesTheWay"));
test("lodash works as on plain data", () => run("lodashAsOnPlainData"));

test("console.dir and a failing assertion show the contents, or say how to", async () => {
  const { advised, contents } = await run("shownWithoutHooks");
  expect(advised).toEqual(Array(4).fill(expect.stringContaining("use toPlain()")));
  expect(contents).toEqual(["'ann'", "{ 1 }", "1970-01-01T00:00:00.005Z"].map((text) => expect.stringContaining(text)));
});

test("webpack's production build runs", async () => {
  expect(await run("bundledForProduction")).toBe("0 1 1 2 hits,list,map\n");
});
