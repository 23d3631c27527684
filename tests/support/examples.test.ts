import { missingFrom } from "./examples.cjs";

test.each<[string, string, string[], string[]]>([
  ["whole lines, with others between", "1\nother\n2\n", ["1", "2"], []],
  ["a value that was wrapped", "{\n  a: 1,\n  b: 2\n}\n", ["{ a: 1, b: 2 }"], []],
  ["no part of a line", "10\ntrue false\n", ["1", "true"], ["1", "true"]],
  ["no other order", "2\n1\n", ["1", "2"], ["2"]],
  ["no line twice", "true\n", ["true", "true"], ["true"]],
])("what an example is said to print matches %s", (_name, output, prints, missing) => {
  expect(missingFrom(output, prints)).toEqual(missing);
});
