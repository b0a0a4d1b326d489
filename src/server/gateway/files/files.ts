// /files/{container}/{path}: whole files, for any HTTP client.
import { quote, TidemarkError } from "../../../core/errors.ts";
import { cleanPath } from "../../../core/files/paths.ts";
import { payerOf } from "../../access/budgets/index.ts";
import type { Payer } from "../../access/budgets/payer.ts";
import { networkOf } from "../../access/rate-limiter.ts";
import { readContent, storeContent } from "../../features/files/blocks/content.ts";
import { checkFileSize } from "../../features/files/blocks/holdings.ts";
import { openFiles } from "../../features/files/open.ts";
import { type FoundNode, fileOf, mediaTypeOf } from "../../features/files/tree/reader.ts";
import type { Precondition } from "../../features/files/tree/writer.ts";
import { addressOf, answerError, answerJson } from "../route.ts";
import {
  beginTransfer,
  callerOf,
  type Exchange,
  type FileRouteDeps,
  inTurns,
  refuseMethod,
  sendStream,
  withBody,
} from "./exchange.ts";
import {
  checkIfMatch,
  contentHeaders,
  etagOf,
  matchesNoneMatch,
  mediaTypeIn,
  modifiedAtIn,
  rangeOf,
} from "./headers.ts";

export async function serveFile(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { method } = exchange.request;
  if (method === "GET" || method === "HEAD") await get(deps, exchange);
  else if (method === "PUT") await put(deps, exchange);
  else if (method === "DELETE") await remove(deps, exchange);
  else refuseMethod(exchange, "GET, HEAD, PUT, DELETE");
}

function nothingAt(path: string): TidemarkError {
  return new TidemarkError("NOT_FOUND", `There is no file at ${quote(path)}.`);
}

async function findReadable(
  deps: FileRouteDeps,
  { request, query, ref, rest }: Exchange,
): Promise<{ node: FoundNode | undefined; caching: string; payer: Payer }> {
  const { reader, links } = deps.files;
  if (!query.has("signature")) {
    const caller = await callerOf(deps, request);
    const container = await openFiles(deps.containers, caller, ref, "VIEWER");
    return { node: await reader.find(container, rest), caching: "private, no-cache", payer: payerOf(caller) };
  }
  const { content, seconds } = await links.verify(ref, cleanPath(rest), query);
  const container = await deps.containers.byId(ref);
  const node = container && (await reader.find(container, rest));
  const isSame = node && fileOf(node)?.contentHash.startsWith(content);
  const app = container?.appId ?? "";
  const payer = { app, user: `link:${app} ${networkOf(addressOf(request, deps.settings))}` };
  return { node: isSame ? node : undefined, caching: `private, max-age=${seconds}`, payer };
}

async function get(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { request, response, query, rest } = exchange;
  const { node, caching, payer } = await findReadable(deps, exchange);
  if (!node) throw nothingAt(rest);
  const file = fileOf(node);
  if (!file) throw new TidemarkError("BAD_INPUT", `${quote(rest)} is a folder. List it with the \`file\` query.`);
  const { contentHash, size } = file;
  const validators = { etag: etagOf(contentHash), "cache-control": caching };
  checkIfMatch(request.headers, contentHash);
  if (matchesNoneMatch(request.headers, contentHash)) return void response.writeHead(304, validators).end();

  const range = request.method === "GET" ? rangeOf(request.headers, file) : "whole";
  if (range === "unsatisfiable") {
    response.setHeader("content-range", `bytes */${size}`);
    return answerError(response, new TidemarkError("BAD_INPUT", `The range is outside the file's ${size} bytes.`), 416);
  }
  const { start, end } = range === "whole" ? { start: 0, end: size } : range;
  const headers = {
    ...validators,
    ...contentHeaders(file.name, await mediaTypeOf(file), query.has("download")),
    ...(range === "whole" ? {} : { "content-range": `bytes ${start}-${end - 1}/${size}` }),
    "content-length": end - start,
    "accept-ranges": "bytes",
    "last-modified": new Date(node.record?._lastChangedAt ?? 0).toUTCString(),
  };
  const work = await beginTransfer(deps, exchange, payer, request.method === "HEAD" ? 0 : size);
  const body = readContent(deps.files.blocks, node.container.id, file, start, request.method === "HEAD" ? start : end);
  await sendStream(response, () => response.writeHead(range === "whole" ? 200 : 206, headers), inTurns(work, body));
}

function preconditionOf({ request: { headers } }: Exchange): Precondition {
  return (current) => {
    checkIfMatch(headers, current?.contentHash);
    if (!matchesNoneMatch(headers, current?.contentHash)) return;
    throw new TidemarkError("CONDITION_FAILED", "If-None-Match does not hold: the file exists.");
  };
}

async function put(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { blocks, writer } = deps.files;
  const { request, response, ref, rest } = exchange;
  const { headers } = request;
  const caller = await callerOf(deps, request);
  const container = await openFiles(deps.containers, caller, ref, "EDITOR");
  if (rest.endsWith("/")) throw new TidemarkError("BAD_INPUT", "The path ends in a slash. Give the file's name.");
  if (headers["content-range"] !== undefined) {
    throw new TidemarkError("BAD_INPUT", "A PUT replaces the whole file. To resume an upload, send blocks.");
  }
  const declared = headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
  checkFileSize(declared ?? 0, deps.settings);
  const [mediaType, modifiedAt] = [mediaTypeIn(headers), modifiedAtIn(headers)];
  const precondition = preconditionOf(exchange);
  await writer.checkPut(container.id, rest, precondition);

  const work = await beginTransfer(deps, exchange, payerOf(caller), declared);
  const content = await withBody(request, (body) => storeContent(blocks, container, inTurns(work, body), declared));
  const fields = { ...content, mediaType, modifiedAt: modifiedAt ?? Date.now() };
  const { node, created } = await writer.put(caller, container.id, rest, fields, precondition);
  const { id, _version, _lastChangedAt } = node.record ?? {};
  const answer = { id, path: node.path, isFolder: false, ...content, _version, _lastChangedAt };
  answerJson(response, created ? 201 : 200, answer, { etag: etagOf(content.contentHash) });
}

async function remove(deps: FileRouteDeps, exchange: Exchange): Promise<void> {
  const { request, response, ref, rest } = exchange;
  const caller = await callerOf(deps, request);
  if (!(await deps.files.writer.remove(caller, ref, rest, { precondition: preconditionOf(exchange) })))
    throw nothingAt(rest);
  response.writeHead(204).end();
}
