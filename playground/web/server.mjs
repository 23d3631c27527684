import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, sep } from "node:path";

/** The headers without which a page has no SharedArrayBuffer. */
export const ISOLATION = {
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Embedder-Policy": "require-corp",
};

const DIST = join(import.meta.dirname, "../../dist");
const TYPES = {
  ".css": "text/css",
  ".html": "text/html",
  ".js": "text/javascript",
  ".mjs": "text/javascript",
  ".svg": "image/svg+xml",
};

/** Does a bundler's job of finding the package, since an import map does not reach workers. */
function resolveImports(code) {
  return code.replace(/(from |import\()"objectheap(?:\/(\w+))?"/g, (_, lead, name = "index") => {
    return `${lead}"/dist/${name}.js"`;
  });
}

async function load(folder, pathname) {
  const [root, rest] = pathname.startsWith("/dist/") ? [DIST, pathname.slice("/dist".length)] : [folder, pathname];
  const file = join(root, rest.endsWith("/") ? `${rest}index.html` : rest);
  const type = TYPES[extname(file)];
  if (!type || !file.startsWith(root + sep)) return undefined;
  const text = await readFile(file, "utf8").catch(() => undefined);
  return text === undefined ? undefined : { type, text: root === DIST ? text : resolveImports(text) };
}

/** Serves `folder` and the built package on loopback. `scripts` holds the text of scripts that are in no file. */
export async function serve(folder, { port = 0, headers = ISOLATION, scripts = {} } = {}) {
  const server = createServer(async (request, response) => {
    const [pathname] = request.url.split("?");
    const found = Object.hasOwn(scripts, pathname)
      ? { type: TYPES[".js"], text: scripts[pathname] }
      : await load(folder, pathname);
    const { type, text } = found ?? { type: "text/plain", text: "Not found." };
    response.writeHead(found ? 200 : 404, {
      ...headers,
      "Content-Type": `${type}; charset=utf-8`,
      // With no-store, Firefox would forget the typed text when the visitor leaves and comes back.
      "Cache-Control": "no-cache",
    });
    response.end(text);
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { server, url: `http://127.0.0.1:${server.address().port}/` };
}
