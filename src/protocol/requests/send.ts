// The shape that every wrapper takes and gives. It asks little of the platform, so that React Native can provide it.
import { utf8Length } from "../../core/values.ts";

/** One HTTP request. */
export interface Call {
  /** Under the server's root, with a leading slash. */
  path: string;
  /** Default: POST with a body, GET without. */
  method?: string;
  headers?: Readonly<Record<string, string>>;
  /** Pieces are sent one after another. */
  body?: string | Blob | Uint8Array[];
  signal?: AbortSignal;
  /** How long the server is meant to stay silent, as for a long poll. */
  holdMs?: number;
}

/** An answer whose body is yet to be read. Read it to its end, or cancel it. A plain object: wrappers copy it. */
export interface Reply {
  status: number;
  header(name: string): string | null | undefined;
  /** The next piece of the body, or undefined at its end. */
  read(): Promise<Uint8Array | undefined>;
  /** Set where the platform cannot stream a body, and gives it whole. Use `readText`. */
  wholeText?(): Promise<string>;
  cancel(): void;
}

export type Send = (call: Call) => Promise<Reply>;

export async function readText(reply: Reply): Promise<string> {
  if (reply.wholeText) return reply.wholeText();
  const decoder = new TextDecoder();
  let text = "";
  for (let piece = await reply.read(); piece; piece = await reply.read()) {
    text += decoder.decode(piece, { stream: true });
  }
  return text;
}

export async function* readPieces(reply: Reply): AsyncGenerator<Uint8Array> {
  try {
    for (let piece = await reply.read(); piece; piece = await reply.read()) yield piece;
  } finally {
    reply.cancel();
  }
}

/** A body's size on the wire. */
export function byteLength(body: Call["body"] = ""): number {
  if (Array.isArray(body)) return body.reduce((sum, piece) => sum + piece.length, 0);
  return typeof body === "string" ? utf8Length(body) : body.size;
}
