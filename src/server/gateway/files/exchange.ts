import type { IncomingMessage, ServerResponse } from "node:http";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Budgets } from "../../access/budgets/index.ts";
import type { Payer } from "../../access/budgets/payer.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Files } from "../../features/files/index.ts";
import type { Settings } from "../../settings/index.ts";
import { answerError, credentialsOf } from "../route.ts";
import { whenWritable } from "../writable.ts";

export interface FileRouteDeps {
  settings: Settings;
  access: Pick<Access, "authenticate" | "traffic">;
  budgets: Budgets;
  containers: Containers;
  files: Files;
}

/** A request for `/{files or blocks}/{ref}/{rest}`. */
export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  query: URLSearchParams;
  ref: string;
  rest: string;
}

/** From the address as it was sent: a parsed URL has had its `..` resolved, which would lead to another container. */
export function exchangeOf(request: IncomingMessage, response: ServerResponse, url: URL): Exchange {
  const [, , ref = "", ...rest] = (request.url ?? "").replace(/\?.*/s, "").split("/");
  return { request, response, query: url.searchParams, ref: decode(ref), rest: decode(rest.join("/")) };
}

function decode(text: string): string {
  try {
    // Node reads the request line as Latin-1, and some clients send UTF-8 in it unescaped.
    return decodeURIComponent(text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    throw new TidemarkError("BAD_INPUT", `${quote(text)} is not percent-encoded UTF-8. Write a % sign as %25.`);
  }
}

export async function callerOf({ access, settings }: FileRouteDeps, request: IncomingMessage): Promise<Caller> {
  const credentials = credentialsOf(request, settings);
  const caller = await access.authenticate(credentials);
  access.traffic.admitRequest(caller, credentials.address);
  return caller;
}

/** The most that one transfer buffers: a run of blocks on its way, and the next. */
const TRANSFER_BYTES = 4 * 1024 * 1024;

/** Waits until the payer has room for a transfer of about this size. The work ends with the response. */
export async function beginTransfer(
  { budgets }: FileRouteDeps,
  { response }: Exchange,
  payer: Payer,
  size = TRANSFER_BYTES,
): Promise<Work> {
  const work = budgets.startFor(payer);
  response.once("close", () => work.end());
  if (response.destroyed) work.end();
  await work.reserveTransfer(Math.min(size, TRANSFER_BYTES));
  return work;
}

/** Each piece is hashed, so it waits for its turn. What has arrived is passed on even if the sender has gone. */
export async function* inTurns(work: Work, pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) {
    if (!work.hasEnded) await work.pace()?.catch(() => {});
    yield piece;
  }
}

export function refuseMethod({ request, response }: Exchange, allowed: string): void {
  response.setHeader("allow", allowed);
  answerError(response, new TidemarkError("BAD_INPUT", `${request.method} is not served here; use ${allowed}.`), 405);
}

/** Runs `work` on the body. If it stops early the rest is thrown away, so that the caller gets to read the refusal. */
export async function withBody<Result>(
  request: IncomingMessage,
  work: (body: AsyncIterable<Uint8Array>) => Promise<Result>,
): Promise<Result> {
  const encoding = request.headers["content-encoding"] ?? "identity";
  if (encoding !== "identity") {
    throw new TidemarkError(
      "BAD_INPUT",
      `Content-Encoding ${quote(encoding)} is not supported; send the bytes as they are.`,
    );
  }
  // What is left of it would be stored as if it were the whole.
  if (request.readableDidRead) {
    throw new TidemarkError("INTERNAL", "A body parser has already read this upload. Mount Tidemark before it.");
  }
  const chunks = request.iterator({ destroyOnReturn: false });
  try {
    return await work(chunks);
  } finally {
    await chunks.return?.();
    request.resume();
  }
}

/** Writes at the pace that the caller reads, and stops if it leaves. `start` sends the head once there is a body. */
export async function sendStream(
  response: ServerResponse,
  start: () => void,
  chunks: AsyncIterable<Uint8Array>,
): Promise<void> {
  for await (const chunk of chunks) {
    if (!response.headersSent) start();
    response.write(chunk);
    await whenWritable(response);
    if (response.destroyed) return;
  }
  if (!response.headersSent) start();
  response.end();
}
