import { createHash } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { acceptsGzip } from "../body.ts";
import { START_SCRIPT } from "./start-script.ts";

const SCRIPT = "text/javascript; charset=utf-8";

const bundle = () => import("@graphql-yoga/render-graphiql/graphiql");

const SOURCES = new Map<string, () => Promise<string>>([
  ["start.js", async () => START_SCRIPT],
  ["graphiql.js", async () => (await bundle()).js],
  ["graphiql.css", async () => (await bundle()).css],
  ["editor.worker.js", async () => (await bundle()).editorWorkerService],
  ["json.worker.js", async () => (await bundle()).jsonWorker],
  ["graphql.worker.js", async () => (await bundle()).graphqlWorker],
]);

interface Asset {
  readonly text: string;
  readonly gzipped: Buffer;
  readonly etag: string;
}

const assets = new Map<string, Promise<Asset>>();

async function load(source: () => Promise<string>): Promise<Asset> {
  const text = await source();
  const gzipped = await promisify(gzip)(text, { level: 1 });
  return { text, gzipped, etag: `W/"${createHash("sha256").update(gzipped).digest("base64url")}"` };
}

/** Serves /graphiql/NAME from the installed package, so that the page needs no other host. */
export async function serveAsset(request: IncomingMessage, response: ServerResponse, url: URL): Promise<boolean> {
  const name = url.pathname.slice("/graphiql/".length);
  const source = SOURCES.get(name);
  if (!source || (request.method !== "GET" && request.method !== "HEAD")) return false;
  const loading = assets.get(name) ?? load(source);
  assets.set(name, loading);
  const { text, gzipped, etag } = await loading;
  const type = name.endsWith(".css") ? "text/css; charset=utf-8" : SCRIPT;
  const headers = { "content-type": type, "cache-control": "no-cache", vary: "Accept-Encoding", etag };
  if (request.headers["if-none-match"] === etag) response.writeHead(304, headers).end();
  else if (acceptsGzip(request)) response.writeHead(200, { ...headers, "content-encoding": "gzip" }).end(gzipped);
  else response.writeHead(200, headers).end(text);
  return true;
}
