import { TidemarkError } from "../../core/errors.ts";
import { stopped, unavailable, unreachable } from "../failures.ts";
import { onAbort } from "../timing.ts";
import { byteLength, type Send } from "./send.ts";

/** fetch shows nothing of a body on its way out, so the wait for an answer allows for an uplink this slow. */
const ASSUMED_BYTES_PER_MS = 8;
const SLOWEST_BYTES_PER_MS = 0.25;
/** A smaller body says nothing of the uplink's speed. */
const TELLING_BYTES = 8192;
/** A timer that is set for longer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * Gives up on silence, never on slowness, so a large body on a slow link is not cut off in either direction. Whatever
 * goes wrong below it comes out as a TidemarkError.
 */
export function withDeadline(send: Send, root: string, timeoutMs: number): Send {
  let uplinkBytesPerMs = ASSUMED_BYTES_PER_MS;

  function expectHalfOf(bytesPerMs: number): void {
    uplinkBytesPerMs = Math.max(SLOWEST_BYTES_PER_MS, Math.min(ASSUMED_BYTES_PER_MS, bytesPerMs / 2));
  }

  return async (call) => {
    const controller = new AbortController();
    const silenceMs = timeoutMs + (call.holdMs ?? 0);

    /** Settles in time even if a custom fetch ignores its signal. */
    function guard<Value>(step: () => Promise<Value>, waitMs: number): Promise<Value> {
      return new Promise((resolve, reject) => {
        if (call.signal?.aborted) {
          controller.abort();
          return reject(stopped());
        }
        const release = () => {
          clearTimeout(timer);
          forget();
        };
        const fail = (error: unknown) => {
          release();
          reject(error instanceof TidemarkError ? error : unreachable(root, error));
          controller.abort();
        };
        const timeOut = () => fail(unavailable("TIMEOUT", `${root} did not answer within ${Math.round(waitMs)} ms.`));
        const timer = setTimeout(timeOut, Math.min(waitMs, LONGEST_TIMER_MS));
        const forget = onAbort(call.signal, () => fail(stopped()));
        step().then((value) => {
          release();
          resolve(value);
        }, fail);
      });
    }

    const bytes = byteLength(call.body);
    const isTelling = bytes >= TELLING_BYTES && !call.holdMs;
    const startedAt = performance.now();
    const start = () => send({ ...call, signal: controller.signal });
    const reply = await guard(start, silenceMs + bytes / uplinkBytesPerMs).catch((error: TidemarkError) => {
      // The link may be slower than assumed, so the next attempt is given twice as long.
      if (isTelling && error.details.reason === "TIMEOUT") expectHalfOf(uplinkBytesPerMs);
      throw error;
    });
    if (isTelling) expectHalfOf(bytes / (performance.now() - startedAt));
    const { wholeText } = reply;
    return {
      ...reply,
      read: () => guard(reply.read, silenceMs),
      wholeText: wholeText && (() => guard(wholeText, silenceMs)),
    };
  };
}
