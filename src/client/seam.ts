import { checkChange } from "../core/change.ts";
import { newId } from "../core/ids.ts";
import type { Server } from "../protocol/server.ts";
import type { Container } from "./api/container.ts";
import type { ContainerSeam } from "./api/seam.ts";
import type { OpenContainer } from "./container.ts";

/** Only the entry points that call this have it in their bundle. */
export function seamOf(container: Container): ContainerSeam {
  const { session, journal, replica, heldCommits, syncer } = (container as OpenContainer).host;

  return {
    server: session.server,
    root: session.server.root,
    timeoutMs: session.server.timeoutMs,
    signal: syncer.signal,
    report: session.report,
    onChanged: (listener) => replica.changed.add(listener),
    blobs: session.partition.blobs(container.ref),
    fetch: (path, init) => authorizedFetch(session.server, session.fetch ?? fetch, path, init),
    containerId: async () => replica.meta.description?.id ?? syncer.containerId(),
    overrides: () => replica.meta.description?.syncSettings.overrides ?? [],
    confirmed: (collection, id) => replica.table(collection).confirmed.get(id),
    visible: (collection) => replica.table(collection).rows(),
    async commit(changes, needs) {
      for (const change of changes) checkChange(change, session.limits);
      await journal.commit({ nonce: newId(), at: session.now(), changes: structuredClone(changes), needs });
    },
    kept: () => [...replica.outbox.commits.values(), ...[...replica.rejections.values()].map(({ commit }) => commit)],
    gate(gate) {
      heldCommits.gate = gate;
      // Announcing a change has the leading tab look at its outbox again.
      replica.settle();
    },
  };
}

async function authorizedFetch(
  server: Server,
  send: typeof fetch,
  path: string,
  init: RequestInit = {},
  renew = true,
): Promise<Response> {
  const { credentials, root } = server;
  const used = await credentials.headers();
  const headers = new Headers(init.headers);
  for (const [name, value] of Object.entries(used)) headers.set(name, value);
  const response = await send(`${root}/${path.replace(/^\//, "")}`, { ...init, headers });
  if (response.status !== 401 || !credentials.expire(used) || !renew) return response;
  await response.body?.cancel();
  return authorizedFetch(server, send, path, init, false);
}
