import { checkChange } from "../core/change.ts";
import { newId } from "../core/ids.ts";
import type { Container } from "./api/container.ts";
import type { ContainerSeam } from "./api/seam.ts";
import type { OpenContainer } from "./container.ts";

import type { Http } from "./transport/http.ts";

/** Only the entry points that call this have it in their bundle. */
export function seamOf(container: Container): ContainerSeam {
  const { session, journal, replica, holds, syncer } = (container as OpenContainer).host;

  return {
    root: session.http.root,
    timeoutMs: session.http.timeoutMs,
    signal: syncer.signal,
    report: session.report,
    onChanged: (listener) => replica.changed.add(listener),
    blobs: session.partition.blobs(container.ref),
    fetch: (path, init) => authorizedFetch(session.http, path, init),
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
      holds.gate = gate;
      // Announcing a change has the leading tab look at its outbox again.
      replica.settle();
    },
  };
}

async function authorizedFetch(http: Http, path: string, init: RequestInit = {}, renew = true): Promise<Response> {
  const { credentials, send, root } = http;
  const used = await credentials.headers();
  const headers = new Headers(init.headers);
  for (const [name, value] of Object.entries(used)) headers.set(name, value);
  const response = await send(`${root}/${path.replace(/^\//, "")}`, { ...init, headers });
  if (response.status !== 401 || !credentials.expire(used) || !renew) return response;
  await response.body?.cancel();
  return authorizedFetch(http, path, init, false);
}
