import { checkChange } from "../core/change.ts";
import { newId } from "../core/ids.ts";
import type { ContainerSeam } from "./api/seam.ts";
import type { Host } from "./records/host.ts";
import type { Blobs } from "./storage/storage.ts";

export function createSeam({ session, journal, catalog: { replica }, syncer }: Host, blobs: Blobs): ContainerSeam {
  return {
    blobs,
    fetch: (path, init) => session.http.fetch(path, init),
    containerId: async () => replica.meta.description?.id ?? syncer.describer.containerId(syncer.signal),
    overrides: () => replica.meta.description?.syncSettings.overrides ?? [],
    confirmed: (collection, id) => replica.table(collection).confirmed.get(id),
    visible: (collection) => replica.table(collection).rows(),
    async commit(changes, needs) {
      for (const change of changes) checkChange(change, session.limits);
      await journal.commit({ nonce: newId(), at: session.now(), changes: structuredClone(changes), needs });
    },
    kept: () => [...replica.outbox.commits.values(), ...[...replica.rejections.values()].map(({ commit }) => commit)],
    gate(gate) {
      syncer.context.holds.gate = gate;
      syncer.auto?.pushing.want();
    },
  };
}
