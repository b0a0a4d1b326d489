// Node's own HTTP client: it starts faster than fetch, sends blocks without copying them, and sees a stalled upload.
import * as http from "node:http";
import { unavailable } from "../failures.ts";
import { byteLength, type Call, type Reply, type Send } from "./send.ts";

export interface NodeTransport {
  readonly send: Send;
  /** Bytes of request and response bodies. */
  readonly traffic: { readonly sent: number; readonly received: number };
  close(): void;
}

/** `idleMs` is how long a connection may carry nothing in either direction. */
export async function openNodeTransport(root: string, idleMs: number): Promise<NodeTransport> {
  const transport = root.startsWith("https:") ? await import("node:https") : http;
  const agent = new transport.Agent({ keepAlive: true });
  const traffic = { sent: 0, received: 0 };

  async function send({ path, method, headers, body, signal, holdMs = 0 }: Call): Promise<Reply> {
    const pieces = await piecesOf(body);
    const length = byteLength(pieces);
    const request = transport.request(root + path, {
      method: method ?? (body === undefined ? "GET" : "POST"),
      headers: { ...headers, "content-length": length },
      timeout: idleMs + holdMs,
      agent,
      signal,
    });
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      request.on("response", resolve).on("error", reject);
      request.on("timeout", () => request.destroy(unavailable("TIMEOUT", `${root} was silent for ${idleMs} ms.`)));
      for (const piece of pieces) request.write(piece);
      request.end();
    });
    traffic.sent += length;
    // A refusal can come before the body has left, and the rest would only hold up the link.
    response.on("end", () => {
      if (!request.writableFinished && response.statusCode !== 200) request.destroy();
    });
    const chunks: AsyncIterator<Buffer, undefined> = response[Symbol.asyncIterator]();
    return {
      status: response.statusCode ?? 0,
      header: (name) => response.headers[name]?.toString(),
      async read() {
        const { value } = await chunks.next();
        traffic.received += value?.length ?? 0;
        return value;
      },
      cancel: () => void response.destroy(),
    };
  }

  return { send, traffic, close: () => agent.destroy() };
}

async function piecesOf(body: Call["body"] = []): Promise<Uint8Array[]> {
  if (Array.isArray(body)) return body;
  return [typeof body === "string" ? Buffer.from(body) : new Uint8Array(await body.arrayBuffer())];
}
