import { checkChange } from "../core/change.ts";
import { newId } from "../core/ids.ts";
import type { AnyContainer } from "./api/container.ts";
import type { ContainerSeam } from "./api/seam.ts";
import type { OpenContainer } from "./container.ts";
import type { Row } from "./replica/row.ts";
import { writeRefusal } from "./sharing/abilities.ts";

/** Only the entry points that call this have it in their bundle. */
export function seamOf(container: AnyContainer): ContainerSeam {
  const { session, journal, replica, heldCommits, syncer } = (container as OpenContainer).host;

  return {
    server: session.server,
    signal: syncer.signal,
    report: session.report,
    onChanged: (listener) => replica.changed.add(listener),
    watch(collection, watcher) {
      replica.table(collection).watchers.add((changes) => {
        for (const { before, after } of changes) watcher(((after ?? before) as Row).id);
      });
    },
    blobs: session.partition.blobs(container.ref),
    containerId: async () => replica.meta.description?.id ?? syncer.containerId(),
    overrides: () => replica.meta.description?.syncSettings.overrides ?? [],
    confirmed: (collection, id) => replica.table(collection).confirmed.get(id),
    shown: (collection, id) => replica.table(collection).get(id),
    visible: (collection) => replica.table(collection).rows(),
    async commit(changes, needs) {
      const refusal = session.checksRole && writeRefusal(replica.meta);
      if (refusal) throw refusal;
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
