import { joinBytes } from "../../core/bytes.ts";
import { ignore } from "../timing.ts";
import type { Reply, Send } from "./send.ts";

/** The one call of `fetch`. The global is looked up each time, since apps and tests replace it. */
export function sendWithFetch(root: string, fetcher?: typeof fetch): Send {
  return async ({ path, method, headers, body, signal }) => {
    const response = await (fetcher ?? fetch)(root + path, {
      method: method ?? (body === undefined ? "GET" : "POST"),
      headers,
      body: Array.isArray(body) ? (joinBytes(body) as BodyInit) : body,
      signal,
    });
    return replyOf(response);
  };
}

function replyOf(response: Response): Reply {
  const { status } = response;
  const header = (name: string) => response.headers?.get(name);
  const reader = response.body?.getReader?.();
  if (reader) {
    return {
      status,
      header,
      read: async () => (await reader.read()).value,
      cancel: () => void reader.cancel().catch(ignore),
    };
  }
  // React Native's fetch gives a body only whole.
  let isRead = false;
  return {
    status,
    header,
    wholeText: () => response.text(),
    async read() {
      if (isRead) return undefined;
      isRead = true;
      return new Uint8Array(await response.arrayBuffer());
    },
    cancel: ignore,
  };
}
