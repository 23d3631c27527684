/**
 * webpack's minifier writes a function that is called once into its caller, with the caller's parameters in place of its
 * own. It names the function's variables as if it had not, so one of them can hide a parameter that has changed places.
 * Tree shaking can leave any call as the only one, so the source has no call of that form at all.
 */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

const SOURCE = join(__dirname, "../../src");

const parse = (name: string, text: string) => ts.createSourceFile(name, text, ts.ScriptTarget.Latest, true);

function findAll(node: ts.Node, test: (node: ts.Node) => boolean, found: any[] = []): any[] {
  if (test(node)) found.push(node);
  ts.forEachChild(node, (child) => void findAll(child, test, found));
  return found;
}

function isInlinedWithVariables({ body, parameters }: ts.FunctionDeclaration): boolean {
  if (parameters.some(({ initializer }) => initializer !== undefined)) return false;
  const has = (test) => findAll(body!, test).length > 0;
  return body !== undefined && has(ts.isVariableDeclaration) && !has(ts.isReturnStatement) && !has(ts.isFunctionLike);
}

/** The argument's place among the caller's parameters, Infinity for one of a function further out, or else -1. */
function placeOf(argument: ts.Expression): number {
  const isIt = ({ name }: ts.ParameterDeclaration) => name.getText() === argument.getText();
  const owner = ts.findAncestor(argument, (node) => ts.isFunctionLike(node) && node.parameters.some(isIt));
  const caller = ts.findAncestor(argument, ts.isFunctionLike);
  return owner === undefined ? -1 : owner === caller ? caller.parameters.findIndex(isIt) : Infinity;
}

function movesParameters(call: ts.CallExpression): boolean {
  const places = call.arguments.map(placeOf);
  const isConstant = (text: string) => /^(-?[A-Z_\d]+|".*"|true|false|null|undefined)$/.test(text);
  const areSimple = call.arguments.every((argument, index) => places[index] >= 0 || isConstant(argument.getText()));
  return areSimple && places.some((place, index) => place >= 0 && place !== index);
}

function isStatementOfBlock(node: ts.Node): boolean {
  return ts.isCallExpression(node) && ts.isExpressionStatement(node.parent) && "statements" in node.parent.parent;
}

function callsAtRisk(files: ts.SourceFile[]): string[] {
  const functions = files.flatMap((file) => findAll(file, ts.isFunctionDeclaration));
  const mayBeInlined = (call) => {
    const named = functions.filter(({ name }) => name?.text === call.expression.text);
    const own = named.filter((declaration) => declaration.getSourceFile() === call.getSourceFile());
    return (own.length > 0 ? own : named).some(isInlinedWithVariables);
  };
  const calls = files.flatMap((file) => findAll(file, isStatementOfBlock)).filter(movesParameters);
  return calls.filter(mayBeInlined).map((call) => `${call.getSourceFile().fileName}: ${call.getText()}`);
}

test("the form that webpack breaks is recognised", () => {
  const text = `
    function learn(heap, object, holder) { const shape = heap.words[object]; holder.shape = shape ? at(shape) : 0; }
    function read(heap, object, key, holder) { learn(heap, object, holder); return find(heap, object, key); }`;
  expect(callsAtRisk([parse("a.ts", text)])).toEqual(["a.ts: learn(heap, object, holder)"]);
});

test("no call has that form: keep the caller's order of parameters, or write `return` before the call", () => {
  const names = (readdirSync(SOURCE, { recursive: true }) as string[]).filter((name) => name.endsWith(".ts"));
  expect(callsAtRisk(names.map((name) => parse(name, readFileSync(join(SOURCE, name), "utf8"))))).toEqual([]);
});
