import type { IncomingMessage, ServerResponse } from "node:http";
import { quote, TidemarkError } from "../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import { inUse } from "../access/budgets/work.ts";
import { refuseRounded } from "../graphql/exact-numbers.ts";
import type { Settings } from "../settings/index.ts";
import { type Arrival, SMALL_BYTES } from "./arrival.ts";

type BodySettings = Pick<Settings, "maxRequestBytes">;

export function requestTooLarge({ maxRequestBytes }: Pick<Settings, "maxRequestBytes">): TidemarkError {
  return limitExceeded("maxRequestBytes", `The request is larger than ${formatBytes(maxRequestBytes)}.`);
}

/** Reads a whole body. Rejects with LIMIT_EXCEEDED past the limit, and with RATE_LIMITED when too much is held. */
export function readBody(
  request: IncomingMessage,
  response: ServerResponse,
  settings: BodySettings,
  arrival: Arrival,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const { "content-length": declared, "content-encoding": encoding } = request.headers;
    if (Number(declared) > settings.maxRequestBytes) throw requestTooLarge(settings);
    if (encoding !== undefined && encoding !== "identity") {
      throw new TidemarkError(
        "BAD_INPUT",
        `Content-Encoding ${quote(encoding)} is not supported; send the body as it is.`,
      );
    }
    if (request.readableEnded) return resolve(parsedBodyOf(request, settings));
    if (request.destroyed) throw cutShort();
    const chunks: Buffer[] = [];
    let size = 0;
    let isHolding = false;

    function refuse(error: TidemarkError): void {
      request.off("data", collect).resume();
      chunks.length = 0;
      arrival.release();
      reject(error);
    }

    function collect(chunk: Buffer): void {
      size += chunk.length;
      chunks.push(chunk);
      if (size > settings.maxRequestBytes) refuse(requestTooLarge(settings));
      else if (size > SMALL_BYTES) hold();
    }

    function hold(): void {
      if (!isHolding) response.once("close", () => arrival.release());
      isHolding = true;
      if (!arrival.resize(size)) refuse(inUse(arrival.pool));
    }

    request.on("data", collect);
    request.on("error", () => reject(cutShort()));
    request.on("end", () => {
      resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
      chunks.length = 0;
    });
  });
}

/** What the host's body parser, such as `express.json()`, has made of the body. */
function parsedBodyOf(request: IncomingMessage, settings: BodySettings): Buffer {
  const { rawBody, body = "" } = request as { rawBody?: unknown; body?: unknown };
  const given = rawBody ?? body;
  let bytes: Buffer;
  if (Buffer.isBuffer(given)) bytes = given;
  else if (typeof given === "string") bytes = Buffer.from(given);
  else if (request.headers["content-type"]?.includes("json")) bytes = Buffer.from(JSON.stringify(refuseRounded(given)));
  else bytes = Buffer.from(new URLSearchParams(given as Record<string, string>).toString());
  if (bytes.length > settings.maxRequestBytes) throw requestTooLarge(settings);
  return bytes;
}

function cutShort(): TidemarkError {
  return new TidemarkError("BAD_INPUT", "The connection closed before the request's body had arrived.");
}

export function acceptsGzip(request: IncomingMessage): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers["accept-encoding"] ?? "");
}

/** On loopback, copying is faster than compressing. A proxy there passes the answer on to a real network. */
function crossesNetwork({ socket, headers }: IncomingMessage): boolean {
  return "x-forwarded-for" in headers || !/^(::1$|(::ffff:)?127\.)/.test(socket.remoteAddress ?? "");
}

export function isWorthCompressing(request: IncomingMessage, length: number): boolean {
  return length > SMALL_BYTES && acceptsGzip(request) && crossesNetwork(request);
}
