import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openChannel } from "objectheap/channel";
import { rollup } from "rollup";
import { WebSocketServer } from "ws";
import { ISOLATION, serve } from "../../../playground/web/server.mjs";
import { chat, handlers } from "./chat.mjs";

const FOLDER = join(import.meta.dirname, "..");

/** A CommonJS file of tests/support as an ES module. */
function common(name) {
  const code = readFileSync(join(FOLDER, `../support/${name}.cjs`), "utf8");
  return code.replace("module.exports =", "export");
}

/** A worker as a bundler ships it, which takes `sideEffects: false` at its word. */
async function bundled(file) {
  const resolveId = (id) =>
    id.startsWith("objectheap") ? { id: fileURLToPath(import.meta.resolve(id)), moduleSideEffects: false } : null;
  const bundle = await rollup({
    input: join(FOLDER, file),
    treeshake: "smallest",
    plugins: [{ name: "objectheap", resolveId }],
  });
  return (await bundle.generate({ format: "iife" })).output[0].code;
}

const HEADERS = {
  isolated: ISOLATION,
  strict: { ...ISOLATION, "Content-Security-Policy": "default-src 'self'; img-src data:" },
  plain: {},
};

/** Serves the scenarios once for each set of headers, each with a WebSocket that answers `chat`. */
export async function serveSites() {
  const scripts = {
    "/common/data.js": common("data"),
    "/common/snapshot.js": common("snapshot"),
    "/bundled-holder.js": await bundled("support/holder.mjs"),
  };
  const sites = {};
  for (const [name, headers] of Object.entries(HEADERS)) {
    const { server } = (sites[name] = await serve(FOLDER, { headers, scripts }));
    new WebSocketServer({ server }).on("connection", (socket) => openChannel(chat, socket, { handlers }));
  }
  return sites;
}
