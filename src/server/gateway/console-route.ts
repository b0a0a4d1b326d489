import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { TidemarkError } from "../../core/errors.ts";
import { acceptsGzip } from "./body.ts";
import type { Route } from "./route.ts";

const BUILD = new URL("../../../dist/console/", import.meta.url);
/** Names in the build carry a hash of their content. */
const ASSET = /^\/(console\/[\w-]+\.(?:js|css|svg))$/;

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** With Trusted Types on and no policy allowed, the browser refuses to turn any string into markup or script. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");

async function read(name: string): Promise<Buffer | undefined> {
  try {
    return await readFile(new URL(name, BUILD));
  } catch (error) {
    if (["ENOENT", "ENAMETOOLONG"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

/** Serves the console's page at `/`, and its assets. They hold no data, so they need no credential. */
export function createConsoleRoute(): Route {
  const packed = new Map<string, Promise<Buffer>>();
  return async (request, response, { pathname }) => {
    if (request.method !== "GET" && request.method !== "HEAD") return false;
    const isPage = pathname === "/";
    const name = isPage ? "index.html" : ASSET.exec(pathname)?.[1];
    if (!name) return false;
    let body = await read(name);
    if (!body && isPage) throw new TidemarkError("NOT_FOUND", "The console is not built. Run `npm run build`.");
    if (!body) return false;
    if (!isPage && acceptsGzip(request)) {
      const packing = packed.get(name) ?? promisify(gzip)(body);
      packed.set(name, packing);
      body = await packing;
      response.setHeader("content-encoding", "gzip");
    }
    response.appendHeader("vary", "Accept-Encoding");
    response.writeHead(200, {
      "content-type": MEDIA_TYPES[extname(name)],
      "content-length": body.length,
      "cache-control": isPage ? "no-cache" : "public, max-age=31536000, immutable",
      "content-security-policy": CONTENT_SECURITY_POLICY,
      "cross-origin-opener-policy": "same-origin",
      "referrer-policy": "no-referrer",
      "x-content-type-options": "nosniff",
    });
    response.end(body);
    return true;
  };
}
