import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { gzip } from "node:zlib";
import { quote, TidemarkError } from "../../core/errors.ts";
import { formatBytes, limitExceeded } from "../../core/limits.ts";
import type { Settings } from "../settings/index.ts";
import { Holding, overloaded, REQUESTS, SMALL_BYTES } from "./budget.ts";

type BodySettings = Pick<Settings, "maxRequestBytes" | "maxBufferedRequestBytes">;

export function requestTooLarge({ maxRequestBytes }: Pick<Settings, "maxRequestBytes">): TidemarkError {
  return limitExceeded("maxRequestBytes", `The request is larger than ${formatBytes(maxRequestBytes)}.`);
}

/** Reads a whole body. Rejects with LIMIT_EXCEEDED past the limit, and with UNAVAILABLE when too much is held. */
export function readBody(request: IncomingMessage, response: ServerResponse, settings: BodySettings): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const { "content-length": declared, "content-encoding": encoding } = request.headers;
    if (Number(declared) > settings.maxRequestBytes) throw requestTooLarge(settings);
    if (encoding !== undefined && encoding !== "identity") {
      throw new TidemarkError(
        "BAD_INPUT",
        `Content-Encoding ${quote(encoding)} is not supported; send the body as it is.`,
      );
    }
    if (request.destroyed) throw cutShort();
    const chunks: Buffer[] = [];
    let size = 0;
    let holding: Holding | undefined;

    function refuse(error: TidemarkError): void {
      request.off("data", collect).resume();
      chunks.length = 0;
      holding?.release();
      reject(error);
    }

    function collect(chunk: Buffer): void {
      size += chunk.length;
      chunks.push(chunk);
      if (size > settings.maxRequestBytes) refuse(requestTooLarge(settings));
      else if (size > SMALL_BYTES) hold();
    }

    function hold(): void {
      if (!holding) response.once("close", () => holding?.release());
      holding ??= new Holding(REQUESTS, settings.maxBufferedRequestBytes);
      if (!holding.resize(size)) refuse(overloaded());
    }

    request.on("data", collect);
    request.on("error", () => reject(cutShort()));
    request.on("end", () => {
      resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
      chunks.length = 0;
    });
  });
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

/** Sends a whole answer; a large one is compressed off the main thread. It adds to `headers`. */
export function sendText(
  response: ServerResponse,
  status: number,
  headers: OutgoingHttpHeaders,
  text: string | Buffer,
): void {
  const send = (body: string | Buffer): void => {
    headers["content-length"] = Buffer.byteLength(body);
    response.writeHead(status, headers).end(body);
  };
  if (text.length <= SMALL_BYTES || !acceptsGzip(response.req) || !crossesNetwork(response.req)) {
    send(text);
    return;
  }
  gzip(text, { level: 1, chunkSize: 256 * 1024 }, (error, compressed) => {
    if (!error) headers["content-encoding"] = "gzip";
    send(error ? text : compressed);
  });
}
