import type { Reply } from "./send.ts";

/**
 * Reads server-sent events until the stream ends. Each of the server's has its data on one line. Resolves to what was
 * left over, which is the whole of a one-line answer that was no event stream.
 */
export async function readEvents(reply: Reply, onData: (data: string) => void, onAlive?: () => void): Promise<string> {
  const decoder = new TextDecoder();
  let unfinished = "";
  try {
    for (let piece = await reply.read(); piece; piece = await reply.read()) {
      // Only the new text is searched, so that a long line costs no more than its length.
      const lines = decoder.decode(piece, { stream: true }).split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() as string;
      for (const line of lines) {
        if (/^data: *\S/.test(line)) onData(line.slice("data:".length));
        if (/^(:|data:)/.test(line)) onAlive?.();
      }
    }
  } finally {
    reply.cancel();
  }
  return unfinished;
}
