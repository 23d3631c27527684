// A Rollup plugin that gives each module its own copy of the numbers that it imports. V8 folds a module's own constants
// into its code, but loads and checks an imported or exported one at each use, and the heap's layout is all constants.

const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "**": (a, b) => a ** b,
  "|": (a, b) => a | b,
  "&": (a, b) => a & b,
  "<<": (a, b) => a << b,
  ">>": (a, b) => a >> b,
  ">>>": (a, b) => a >>> b,
};

/** The number that an expression always has, or undefined. */
function evaluate(node, known) {
  if (node?.type === "Literal") return typeof node.value === "number" ? node.value : undefined;
  if (node?.type === "Identifier") return known.get(node.name);
  if (node?.type === "UnaryExpression") {
    const value = evaluate(node.argument, known);
    return value === undefined ? undefined : { "-": -value, "~": ~value }[node.operator];
  }
  if (node?.type !== "BinaryExpression") return undefined;
  const [left, right] = [evaluate(node.left, known), evaluate(node.right, known)];
  return left === undefined || right === undefined ? undefined : OPERATORS[node.operator]?.(left, right);
}

const isConstantName = ({ imported }) => /^[A-Z][A-Z\d_]*$/.test(imported?.name ?? "");

/** An import of what is left, and then the copies. */
function rewrite(code, { specifiers, source }, known) {
  const copied = specifiers.filter(({ local }) => known.has(local.name));
  const left = specifiers.filter((one) => !copied.includes(one)).map(({ start, end }) => code.slice(start, end));
  const copies = copied.map(({ local }) => `${local.name} = ${known.get(local.name)}`);
  return `import { ${left.join(", ")} } from ${source.raw}; const ${copies.join(", ")};`;
}

export function localConstants() {
  return {
    name: "local-constants",
    async transform(code, id) {
      const known = new Map();
      const numbers = new Map();
      let result = "";
      let done = 0;
      for (const node of this.parse(code).body) {
        if (node.type === "ImportDeclaration" && node.source.value.startsWith(".")) {
          if (!node.specifiers.some(isConstantName)) continue;
          const { meta } = await this.load(await this.resolve(node.source.value, id));
          const found = node.specifiers.filter(({ imported }) => meta.numbers?.has(imported?.name));
          if (found.length === 0) continue;
          for (const { imported, local } of found) known.set(local.name, meta.numbers.get(imported.name));
          result += code.slice(done, node.start) + rewrite(code, node, known);
          done = node.end;
        }
        const declaration = node.declaration ?? node;
        for (const { id: variable, init } of declaration.kind === "const" ? declaration.declarations : []) {
          const value = evaluate(init, known);
          if (!Number.isFinite(value) || Object.is(value, -0) || variable.type !== "Identifier") continue;
          known.set(variable.name, value);
          if (declaration !== node) numbers.set(variable.name, value);
        }
      }
      return { code: result + code.slice(done), map: null, meta: { numbers } };
    },
  };
}
