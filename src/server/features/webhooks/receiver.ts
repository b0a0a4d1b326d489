import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { requestGuarded } from "../../access/public-fetch.ts";
import type { Attempt } from "../../store/webhooks/deliveries.ts";
import { isPublicAddress } from "./state.ts";

/** Below the five seconds after which most servers close an idle connection. */
const IDLE_MS = 3000;
/** An answer's body is of no use. A short one is read, so that its connection can be used again. */
const MOST_ANSWER_BYTES = 64 * 1024;

/** One webhook's address. It has connections of its own, so none is used under another's approval. */
export class Receiver {
  readonly #url: URL;
  readonly #agent: HttpAgent;

  constructor(
    readonly address: string,
    readonly isApproved: boolean,
  ) {
    this.#url = new URL(address);
    this.#agent = new (this.#url.protocol === "https:" ? HttpsAgent : HttpAgent)({ keepAlive: true, timeout: IDLE_MS });
  }

  /** Sends a message, signed as Standard Webhooks has it. Any status from 200 to 299 is a delivery. */
  async send(
    id: string,
    body: string,
    secrets: readonly string[],
    timeoutMs: number,
    stop: AbortSignal,
  ): Promise<Attempt> {
    const { Webhook } = await import("standardwebhooks");
    const now = new Date();
    const lastAttemptAt = now.getTime();
    if (!this.isApproved && !isPublicAddress(this.#url)) {
      return { lastAttemptAt, lastStatus: null, lastError: "The address is not a public https one." };
    }
    const headers = {
      "content-type": "application/json",
      "webhook-id": id,
      "webhook-timestamp": String(Math.floor(lastAttemptAt / 1000)),
      "webhook-signature": secrets.map((secret) => new Webhook(secret).sign(id, now, body)).join(" "),
    };
    const aborter = new AbortController();
    const abort = (): void => aborter.abort();
    const timer = setTimeout(abort, timeoutMs);
    stop.addEventListener("abort", abort);
    try {
      const options = { method: "POST", headers, agent: this.#agent, signal: aborter.signal };
      const response = await requestGuarded(this.#url, { ...options, allowPrivate: this.isApproved, body });
      await discard(response).catch(() => {});
      const lastStatus = response.statusCode ?? 0;
      const isDelivered = lastStatus >= 200 && lastStatus < 300;
      return {
        lastAttemptAt,
        lastStatus,
        lastError: isDelivered ? null : `The receiver answered with HTTP ${lastStatus}.`,
      };
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      // A system error's own message names addresses that the app has no need to learn.
      const cause = aborter.signal.aborted ? `no answer within ${timeoutMs / 1000} s.` : code ? `${code}.` : message;
      return { lastAttemptAt, lastStatus: null, lastError: `The request failed: ${cause}` };
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", abort);
    }
  }

  close(): void {
    this.#agent.destroy();
  }
}

async function discard(body: AsyncIterable<Buffer>): Promise<void> {
  let bytes = 0;
  for await (const chunk of body) {
    bytes += chunk.length;
    if (bytes > MOST_ANSWER_BYTES) return;
  }
}
