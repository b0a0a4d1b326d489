// Plain JavaScript, because the benchmarks use it too.
import { once } from "node:events";
import { createServer } from "node:http";
import { basename, dirname } from "node:path";
import { fileURLToPath } from "node:url";
import mime from "mime";
import { SOURCE_ALIASES } from "../../scripts/layout.mjs";

const hostPage = (script) => `<!doctype html><meta charset="utf-8"><title>Test page</title>
<link rel="icon" href="data:,"><div id="root"></div><script type="module" src="/${script}"></script>`;

async function bundle(entry) {
  const { build } = await import("vite");
  const { output } = await build({
    configFile: false,
    logLevel: "error",
    root: dirname(entry),
    resolve: { alias: SOURCE_ALIASES },
    oxc: { jsx: { runtime: "automatic" } },
    build: { write: false, minify: false, target: "es2023", rolldownOptions: { input: entry } },
  });
  const files = new Map(output.map((file) => [`/${file.fileName}`, file.code ?? file.source]));
  const script = output.find((file) => file.isEntry);
  return files.set(
    "/index.html",
    entry.endsWith(".html") ? files.get(`/${basename(entry)}`) : hostPage(script.fileName),
  );
}

/**
 * Bundles an HTML page, or a script (which gets a page with `<div id="root">`), and serves it on loopback. `routes` maps
 * further paths to their handlers.
 */
export async function servePage(entry, routes = {}) {
  const files = await bundle(entry instanceof URL ? fileURLToPath(entry) : entry);
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, "http://page");
    const path = pathname === "/" ? "/index.html" : pathname;
    if (Object.hasOwn(routes, path)) routes[path](request, response);
    else if (files.has(path))
      response.writeHead(200, { "content-type": mime.getType(path) ?? "" }).end(files.get(path));
    else response.writeHead(404).end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
