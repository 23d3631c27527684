/**
 * A Rollup plugin that writes the value of each numeric constant where it is used. The engine reads an imported binding
 * from memory each time, and a bundler keeps every constant that is worked out from another.
 */
import MagicString from "magic-string";

const CONSTANT = /^[A-Z][A-Z\d_]*$/;
const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "**": (a, b) => a ** b,
  "<<": (a, b) => a << b,
  ">>": (a, b) => a >> b,
  "|": (a, b) => a | b,
};

/** Calls `visit` with each identifier that is read, and with the node that holds it. Others go to `onDeclared`. */
function walk(node, parent, visit, onDeclared, isPattern = false) {
  if (node.type === "Identifier") return isPattern ? onDeclared(node.name) : visit(node, parent);
  if (node.type === "ImportDeclaration" || (node.type.startsWith("Export") && !node.declaration)) return;
  for (const [field, children] of Object.entries(node)) {
    if (field === "label" || ((field === "key" || field === "property") && !node.computed)) continue;
    const declares = ["id", "params", "param"].includes(field) || (isPattern && field !== "right" && field !== "key");
    for (const child of [children].flat()) if (child?.type) walk(child, node, visit, onDeclared, declares);
  }
}

export function inlineConstants() {
  /** For each module, a promise of its names and exports: each is an expression, or a name in another module. */
  const scopes = new Map();

  function scopeOf(id) {
    if (!scopes.has(id)) {
      const scope = {};
      scope.names = new Promise((resolve) => (scope.resolve = resolve));
      scopes.set(id, scope);
    }
    return scopes.get(id);
  }

  function namesIn(program) {
    const names = new Map();
    for (const statement of program.body) {
      const { kind, declarations } = statement.declaration ?? statement;
      for (const { id, init } of kind === "const" ? declarations : []) {
        names.set(id.name, { init });
        if (statement.declaration) names.set(`export ${id.name}`, { init });
      }
      if (!statement.source) continue;
      for (const { type, local, imported, exported } of statement.specifiers ?? []) {
        const from = statement.source.value;
        if (type === "ImportNamespaceSpecifier") names.set(local.name, { from, isNamespace: true });
        else names.set(exported ? `export ${exported.name}` : local.name, { from, name: (imported ?? local).name });
      }
    }
    return names;
  }

  /** The number that an expression of the module `id` always has, or NaN. */
  async function evaluate(context, id, node) {
    const valueOf = (operand) => evaluate(context, id, operand);
    if (node.type === "Literal") return typeof node.value === "number" ? node.value : NaN;
    if (node.type === "UnaryExpression") return node.operator === "-" ? -(await valueOf(node.argument)) : NaN;
    if (node.type === "BinaryExpression" && node.operator in OPERATORS) {
      const operands = [await valueOf(node.left), await valueOf(node.right)];
      return operands.some(Number.isNaN) ? NaN : OPERATORS[node.operator](...operands);
    }
    const isMember = node.type === "MemberExpression" && !node.computed;
    const name = isMember ? node.property.name : node.name;
    const found = CONSTANT.test(name ?? "") && (await scopeOf(id).names).get(isMember ? node.object.name : name);
    if (!found || isMember !== Boolean(found.isNamespace)) return NaN;
    return follow(context, id, found, name);
  }

  async function follow(context, id, found, member) {
    if (found.init) return evaluate(context, id, found.init);
    const module = await context.resolve(found.from, id);
    if (module.external) return NaN;
    // Waiting for the load itself would never end in a circle of imports.
    const { names } = scopeOf(module.id);
    const exported = (await Promise.race([names, context.load(module).then(() => names)])).get(
      `export ${found.name ?? member}`,
    );
    return exported ? follow(context, module.id, exported) : NaN;
  }

  return {
    name: "inline-constants",
    async transform(code, id) {
      const program = this.parse(code);
      const names = namesIn(program);
      scopeOf(id).resolve(names);

      const [uses, declared] = [[], []];
      const onUse = (node, parent) => uses.push(names.get(node.name)?.isNamespace ? [parent] : [node, parent]);
      walk(program, undefined, onUse, (name) => declared.push(name));
      const isHidden = (name) => declared.filter((other) => other === name).length > (names.get(name)?.init ? 1 : 0);

      const text = new MagicString(code);
      for (const [node, parent] of uses) {
        const value = await evaluate(this, id, node);
        if (!Number.isSafeInteger(value) || Object.is(value, -0) || isHidden((node.object ?? node).name)) continue;
        const number = value < 0 || parent?.object === node ? `(${value})` : `${value}`;
        text.update(node.start, node.end, parent?.shorthand ? `${node.name}: ${number}` : number);
      }
      return { code: text.toString(), map: text.generateMap({ hires: "boundary" }) };
    },
  };
}
