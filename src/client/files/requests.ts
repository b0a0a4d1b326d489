import { BlockApi } from "../../protocol/blocks/block-api.ts";
import { onAbort } from "../../protocol/timing.ts";
import type { ContainerSeam } from "../api/seam.ts";

const LINK = `query ($container: ID!, $path: String!, $ttlSeconds: Int) {
  file(container: $container, path: $path) { link(ttlSeconds: $ttlSeconds) { path } } }`;

export interface Transfer {
  blocks: BlockApi;
  /** Call it when the transfer is over. */
  end(): void;
}

/** A transfer stops when its own signal aborts, or when the container closes. */
export function startTransfer(seam: ContainerSeam, signal: AbortSignal | undefined, attachment?: string): Transfer {
  const stop = new AbortController();
  const forgetters = [seam.signal, signal].map((each) => onAbort(each, () => stop.abort()));
  return {
    blocks: new BlockApi({ server: seam.server, container: seam.containerId, attachment, signal: stop.signal }),
    end() {
      for (const forget of forgetters) forget();
    },
  };
}

export async function requestLink(
  { server, containerId, signal }: ContainerSeam,
  path: string,
  ttlSeconds: number | undefined,
): Promise<string | undefined> {
  type Answer = { file: { link: { path: string } | null } | null };
  const { file } = await server.request<Answer>(LINK, { container: await containerId(), path, ttlSeconds }, { signal });
  return file?.link ? server.root + file.link.path : undefined;
}
