// A module hook that counts, in the built package, each place where the engine can stop a script: the start of a
// function and of a loop's round, and just before the call of a built-in. `stopAt` then stops a real script at any one.
import { parse } from "acorn";

const BUILT = new URL("../../../dist/", import.meta.url).href;
const POINT = "--stopPoints.left === 0 && stopPoints.stop()";
const FUNCTIONS = /^(Arrow)?Function/;
const LOOPS = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
const ATOMICS = /^(store|load|compareExchange|or)(\$\d+)?$/;

/** Any method may be a built-in. A spread adds a point after the arguments, and no argument. */
function mayCallBuiltIn({ type, callee }) {
  return type === "CallExpression" && (callee.type === "MemberExpression" || ATOMICS.test(callee.name));
}

/** Lists `[position, text]` in the order of the source. */
function listInsertions(node, insertions) {
  const body = FUNCTIONS.test(node.type) || LOOPS.test(node.type) ? node.body : undefined;
  const children = Object.values(node).flat();
  for (const child of children.filter((part) => part?.type).sort((a, b) => a.start - b.start)) {
    const isBlock = child.type === "BlockStatement";
    const [open, close] = node.expression === true ? [`(${POINT}, `, ")"] : [`{ ${POINT}; `, "}"];
    if (child === body) insertions.push(isBlock ? [child.start + 1, `${POINT};`] : [child.start, open]);
    listInsertions(child, insertions);
    if (child === body && !isBlock) insertions.push([child.end, close]);
  }
  if (mayCallBuiltIn(node)) {
    const last = node.arguments.at(-1);
    insertions.push([node.end - 1, `${last === undefined ? "" : ", "}...(${POINT}, [])`]);
  }
  return insertions;
}

export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (!url.startsWith(BUILT)) return loaded;
  const text = String(loaded.source);
  let source = "const stopPoints = (globalThis.stopPoints ??= { left: -1 });";
  let done = 0;
  for (const [position, insertion] of listInsertions(
    parse(text, { ecmaVersion: "latest", sourceType: "module" }),
    [],
  )) {
    source += text.slice(done, position) + insertion;
    done = position;
  }
  return { ...loaded, source: source + text.slice(done) };
}
