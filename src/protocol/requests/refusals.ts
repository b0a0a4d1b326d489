import { errorOfAnswer } from "../failures.ts";
import { byteLength, readText, type Send } from "./send.ts";

/** Throws what the table of failures says for an answer that is no success. */
export function withRefusals(send: Send, root: string): Send {
  return async (call) => {
    const reply = await send(call);
    const { status } = reply;
    // A Wi-Fi portal answers every request with its page, and calls that a success.
    const isUnwantedPage =
      call.headers?.accept !== undefined && /^text\/html/i.test(reply.header("content-type") ?? "");
    if (status >= 200 && status < 300 && !isUnwantedPage) return reply;
    const answer = { status, text: await readText(reply), retryAfter: reply.header("retry-after") };
    throw errorOfAnswer(root, answer, byteLength(call.body));
  };
}
