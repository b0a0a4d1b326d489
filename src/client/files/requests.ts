import { TidemarkError } from "../../core/errors.ts";
import { joinBytes } from "../../core/files/frames.ts";
import { onAbort } from "../../protocol/timing.ts";
import type { ContainerSeam } from "../api/seam.ts";
import { BlockApi, readText, refusalOf } from "./block-api.ts";

/** fetch shows nothing of a body on its way out, so the wait for an answer allows for a link this slow. */
const SLOWEST_BYTES_PER_MS = 16;

export function blockApiOf(seam: ContainerSeam, signal: AbortSignal | undefined): BlockApi {
  return new BlockApi(async (route, body) => {
    const path = `/blocks/${encodeURIComponent(await seam.containerId())}/${route}`;
    return send(seam, path, Array.isArray(body) ? joinBytes(body) : body, signal);
  });
}

export async function requestLink(
  seam: ContainerSeam,
  path: string,
  ttlSeconds: number | undefined,
): Promise<string | undefined> {
  const query = `query ($container: ID!, $path: String!, $ttlSeconds: Int) {
    file(container: $container, path: $path) { link(ttlSeconds: $ttlSeconds) { path } } }`;
  const variables = { container: await seam.containerId(), path, ttlSeconds };
  const text = await readText(await send(seam, "/graphql", JSON.stringify({ query, variables }), undefined));
  const { data, errors } = JSON.parse(text) as { data?: { file?: { link?: { path: string } } }; errors?: unknown };
  if (errors) throw refusalOf(200, text);
  return data?.file?.link ? seam.root + data.file.link.path : undefined;
}

/** A request that stays silent for too long is given up, with UNAVAILABLE. */
async function send(
  seam: ContainerSeam,
  path: string,
  body: string | Uint8Array | undefined,
  signal: AbortSignal | undefined,
): Promise<AsyncIterable<Uint8Array>> {
  const controller = new AbortController();
  const stoppers = signal ? [signal, seam.signal] : [seam.signal];
  const guarded = async <Value>(start: () => Promise<Value>, waitMs: number): Promise<Value> => {
    for (const stopper of stoppers) stopper.throwIfAborted();
    const timer = setTimeout(() => controller.abort(new Error(`no answer within ${Math.round(waitMs)} ms`)), waitMs);
    const releases = stoppers.map((stopper) => onAbort(stopper, () => controller.abort(stopper.reason)));
    try {
      return await new Promise<Value>((resolve, reject) => {
        controller.signal.onabort = () => reject(controller.signal.reason);
        start().then(resolve, reject);
      });
    } catch (cause) {
      if (cause instanceof TidemarkError || stoppers.some(({ aborted }) => aborted)) throw cause;
      throw new TidemarkError(
        "UNAVAILABLE",
        `Could not reach ${seam.root}: ${cause}`,
        { reason: "NETWORK" },
        { cause },
      );
    } finally {
      clearTimeout(timer);
      for (const release of releases) release();
    }
  };

  const headers = { "content-type": path === "/graphql" ? "application/json" : "application/octet-stream" };
  const init = body === undefined ? {} : { method: "POST", headers, body: body as BodyInit };
  const waitMs = seam.timeoutMs + (body?.length ?? 0) / SLOWEST_BYTES_PER_MS;
  const response = await guarded(() => seam.fetch(path, { ...init, signal: controller.signal }), waitMs);
  async function* chunks(): AsyncGenerator<Uint8Array> {
    const reader = response.body?.getReader();
    try {
      while (reader) {
        const { done, value } = await guarded(() => reader.read(), seam.timeoutMs);
        if (done) return;
        yield value;
      }
    } finally {
      reader?.cancel().catch(() => undefined);
    }
  }
  if (response.status !== 200) throw refusalOf(response.status, await readText(chunks()));
  return chunks();
}
