// What a module of scenarios exports, read from its syntax, as jest cannot import an ES module.
const { readFileSync } = require("node:fs");
const { parse } = require("acorn");

/** The names that an export statement declares, each with its function if it is one. */
function declaredBy({ declaration, specifiers }) {
  if (declaration === null) return specifiers.map(({ exported }) => [exported.name]);
  return declaration.declarations?.map(({ id, init }) => [id.name, init]) ?? [[declaration.id.name, declaration]];
}

/** Each export's `name`. A function with no parameters and a doc comment also has that comment as its `title`. */
function exportsOf(path) {
  const text = readFileSync(path, "utf8");
  const comments = [];
  const { body } = parse(text, { ecmaVersion: "latest", sourceType: "module", onComment: comments });
  return body
    .filter(({ type }) => type === "ExportNamedDeclaration")
    .flatMap((statement) => {
      const last = comments.findLast(({ end }) => end <= statement.start);
      const isDoc =
        last?.type === "Block" && last.value.startsWith("*") && /^\r?\n$/.test(text.slice(last.end, statement.start));
      const title = isDoc ? last.value.replace(/(^|\s*\n)\s*\*? */g, " ").trim() : undefined;
      return declaredBy(statement).map(([name, value]) => ({
        name,
        title: value?.params?.length === 0 ? title : undefined,
      }));
    });
}

module.exports = { exportsOf };
