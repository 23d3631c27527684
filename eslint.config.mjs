import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** From the bottom up. Each may import those before it. */
const CORE = "memory sync state values reclaim verify operations copy wrappers reading waiting api".split(" ");
/** The same for the folders inside two layers. */
const PARTS = {
  store: "table policies operations api".split(" "),
  node: "files mapping copying api command".split(" "),
};
const LAYERS = [...CORE, "index", "seam", "struct", "store", "channel", "json", "keyv", "node"];

/** The layers that each part of `src` may import. The files at the top of `src` that are no layer are open to all. */
const MAY_IMPORT = {
  "*.ts": [],
  ...Object.fromEntries(CORE.map((layer, index) => [`${layer}/**`, CORE.slice(0, index)])),
  "index.ts": CORE,
  "seam/**": CORE,
  "struct/**": ["sync"],
  "channel/**": ["struct"],
  "json/**": CORE,
  "store/*.ts": ["seam"],
  ...Object.fromEntries(PARTS.store.map((part) => [`store/${part}/**`, ["seam"]])),
  "keyv.ts": ["store"],
  "node/*.ts": ["seam"],
  ...Object.fromEntries(PARTS.node.map((part) => [`node/${part}/**`, ["seam", "store", "json"]])),
};

const importDirection = Object.entries(MAY_IMPORT).map(([files, allowed]) => {
  const [top, folder] = files.split("/");
  const part = PARTS[top]?.indexOf(folder) ?? -1;
  // Parts share names with layers, so there the number of steps up tells which is meant.
  const up = part >= 0 ? "\\.\\./\\.\\./" : /^[^/]+\.ts$/.test(files) ? "\\./" : "(\\.\\./)+";
  const banned = LAYERS.filter((layer) => !allowed.includes(layer) && files !== `${layer}/**`);
  const message = "Imports point down: see docs/architecture.md.";
  const patterns = [{ regex: `^${up}(${banned.join("|")})(/|$)`, message }];
  const higherParts = [...(PARTS[top] ?? []).slice(part + 1), "for-files", "index"];
  if (part >= 0) patterns.push({ regex: `^\\.\\./(${higherParts.join("|")})(/|$)`, message });
  if (top !== "node") patterns.push({ regex: "^node:", allowTypeImports: true, message: "Browsers run this." });
  return { files: [`src/${files}`], rules: { "@typescript-eslint/no-restricted-imports": ["error", { patterns }] } };
});

const KINDS = /^(OBJECT|ARRAY|MAP|SET|DATE|VIEW|ARRAY_BUFFER|REGEXP|ERROR|STRING|BIGINT|SHAPE|SLOTS|TABLE|HOLDS)$/;
/** As in `kind < SET`, `kind < Block.SET` and `high < REF + SET`. */
const KIND_OPERANDS = ["left", "right", "right.property", "right.right", "right.right.property"]
  .map((path) => `[${path}.name=${KINDS}]`)
  .join(", ");

export default [
  { ignores: ["dist", "coverage"] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ["src/**"],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // Spreading a typed array goes through its iterator, which `apply` does not.
      "prefer-spread": "off",
    },
  },
  ...importDirection,
  {
    files: ["src/**"],
    ignores: ["src/memory/blocks.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: `BinaryExpression[operator=/^[<>]=?$/]:matches(${KIND_OPERANDS})`,
          message: "Do not rely on the order of kinds: use or add a predicate in memory/blocks.ts.",
        },
      ],
    },
  },
  {
    files: ["tests/**"],
    languageOptions: { globals: globals.jest },
    rules: { "@typescript-eslint/no-explicit-any": "off", "no-sparse-arrays": "off" },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
];
