import { TidemarkError } from "../../core/errors.ts";
import type { AuthHeaders, Credentials } from "../credentials.ts";
import { unavailable } from "../failures.ts";
import { onAbort } from "../timing.ts";
import type { Send } from "./send.ts";

/** Adds the credentials. After a 401 it asks for a new token, if there is a way to, and sends the call once more. */
export function withCredentials(send: Send, credentials: Credentials): Send {
  async function obtain(signal: AbortSignal | undefined): Promise<AuthHeaders> {
    // A token function that never answers must not hold up the next call too.
    const forget = onAbort(signal, () => credentials.abandon?.());
    try {
      return await credentials.headers();
    } catch (error) {
      if (error instanceof TidemarkError) throw error;
      throw unavailable("NETWORK", `The token function failed: ${error}`, error);
    } finally {
      forget();
    }
  }

  return async (call) => {
    const sendAs = (used: AuthHeaders) => send({ ...call, headers: { ...used, ...call.headers } });
    const used = await obtain(call.signal);
    const reply = await sendAs(used);
    if (reply.status !== 401 || !credentials.expire(used)) return reply;
    reply.cancel();
    return sendAs(await obtain(call.signal));
  };
}
