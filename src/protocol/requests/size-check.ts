import { isTooLargeForProxy, isUnanswered, tooLargeForProxy } from "../failures.ts";
import { byteLength, type Call, readText, type Send } from "./send.ts";

/** No proxy's limit is as low as this. */
const SUSPECT_BYTES = 16 * 1024;
/** A probe is built in memory, so a larger call is stood in for by one of this size. */
const LARGEST_PROBE_BYTES = 16 * 1024 * 1024;
/** So many large probes must fail, each between small ones that pass, before the size is blamed and not the link. */
const ROUNDS = 2;
const PROBE = '{"query":"{__typename}"}';

/**
 * A proxy's 413 often looks like a broken connection: a browser hides an answer without CORS headers, and the proxy
 * may hang up while the body is being sent. So when a large call breaks off, harmless requests find out whether one
 * of that size can pass at all. If not, the call fails as if the 413 had been seen.
 */
export function withSizeCheck(send: Send, root: string): Send {
  async function probe(bytes: number, signal: Call["signal"]): Promise<"passed" | "cut" | "unclear"> {
    const headers = { accept: "application/json", "content-type": "application/json" };
    const body = PROBE.padEnd(Math.min(bytes, LARGEST_PROBE_BYTES));
    try {
      await readText(await send({ path: "/graphql", headers, body, signal }));
      return "passed";
    } catch (error) {
      return isBrokenOff(error) || isTooLargeForProxy(error) ? "cut" : "unclear";
    }
  }

  async function isSizeTheCause(bytes: number, signal: Call["signal"]): Promise<boolean> {
    for (let round = 0; round < ROUNDS; round++) {
      if ((await probe(0, signal)) !== "passed" || (await probe(bytes, signal)) !== "cut") return false;
    }
    return (await probe(0, signal)) === "passed";
  }

  return async (call) => {
    try {
      return await send(call);
    } catch (error) {
      const bytes = isBrokenOff(error) ? byteLength(call.body) : 0;
      if (bytes >= SUSPECT_BYTES && (await isSizeTheCause(bytes, call.signal))) throw tooLargeForProxy(root, bytes);
      throw error;
    }
  };
}

function isBrokenOff(error: unknown): boolean {
  return isUnanswered(error) && error.details.reason === "NETWORK";
}
