// A whole file as the body of a request or an answer, whether it is in a folder or attached to a record.
import { TidemarkError } from "../../../core/errors.ts";
import type { Content } from "../../../core/files/content.ts";
import type { FileData } from "../../../core/files/node.ts";
import type { Payer } from "../../access/budgets/payer.ts";
import { readContent, storeContent } from "../../features/files/blocks/content.ts";
import type { BlockContext } from "../../features/files/blocks/context.ts";
import { checkFileSize } from "../../features/files/blocks/holdings.ts";
import { mediaTypeOf } from "../../features/files/tree/reader.ts";
import type { Precondition } from "../../features/files/tree/writer.ts";
import type { Container } from "../../store/container.ts";
import { answerError } from "../route.ts";
import { beginTransfer, type Exchange, type FileRouteDeps, inTurns, sendStream, withBody } from "./exchange.ts";
import { checkIfMatch, contentHeaders, etagOf, matchesNoneMatch, rangeOf } from "./headers.ts";

export interface ReadableFile {
  container: string;
  file: Pick<FileData, "name" | "mediaType" | "contentHash" | "size">;
  changedAt: number;
}

/** Who pays for a download, and for how long it may be cached. */
export interface Reading {
  payer: Payer;
  caching: string;
}

export async function sendFile(
  deps: FileRouteDeps,
  exchange: Exchange,
  { container, file, changedAt }: ReadableFile,
  { payer, caching }: Reading,
): Promise<void> {
  const { request, response, query } = exchange;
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
    "last-modified": new Date(changedAt).toUTCString(),
  };
  const work = await beginTransfer(deps, exchange, payer, request.method === "HEAD" ? 0 : size);
  const body = readContent(deps.files.blocks, container, file, start, request.method === "HEAD" ? start : end);
  await sendStream(response, () => response.writeHead(range === "whole" ? 200 : 206, headers), inTurns(work, body));
}

export function preconditionOf({ request: { headers } }: Exchange): Precondition {
  return (current) => {
    checkIfMatch(headers, current?.contentHash);
    if (!matchesNoneMatch(headers, current?.contentHash)) return;
    throw new TidemarkError("CONDITION_FAILED", "If-None-Match does not hold: the file exists.");
  };
}

/** The size that a PUT declares, if it does. Refuses what can be refused before the body is read. */
export function declaredSize({ settings }: FileRouteDeps, { request: { headers } }: Exchange): number | undefined {
  if (headers["content-range"] !== undefined) {
    throw new TidemarkError("BAD_INPUT", "A PUT replaces the whole file. To resume an upload, send blocks.");
  }
  const declared = headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
  checkFileSize(declared ?? 0, settings);
  return declared;
}

export async function receiveFile(
  deps: FileRouteDeps,
  exchange: Exchange,
  to: { blocks: BlockContext; container: Container },
  payer: Payer,
): Promise<Content> {
  const declared = declaredSize(deps, exchange);
  const work = await beginTransfer(deps, exchange, payer, declared);
  return withBody(exchange.request, (body) => storeContent(to.blocks, to.container, inTurns(work, body), declared));
}
