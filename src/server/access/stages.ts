import type { Container } from "../store/container.ts";
import type { WriteTransaction } from "../store/store.ts";
import { indexGrants } from "./container-access.ts";
import type { Proposal, Quotas } from "./quotas.ts";
import { derivedReaders, indexCommits, narrowToReadable, reindex } from "./reader-index.ts";
import { checkRowRules, standsAlone } from "./row-rules.ts";

/** Access's part in the engine. The members fit the engine's stages, which lie above and so are not imported. */
export interface AccessStages {
  commit: {
    check(proposal: Proposal): Promise<void>;
    persist: typeof indexCommits;
    admitPush: Quotas["admitPush"];
    outcomesStored(container: Container, bytes: number): void;
  };
  configuration(tx: WriteTransaction, before: Container | undefined, after: Container): Promise<void>;
  derived: typeof derivedReaders;
  narrowing: typeof narrowToReadable;
}

export function accessStages(quotas: Quotas): AccessStages {
  return {
    commit: {
      check: (proposal) => quotas.chargeCommit(proposal),
      persist: indexCommits,
      admitPush: (tx, container, mostBytes) => quotas.admitPush(tx, container, mostBytes),
      outcomesStored: (container, bytes) => quotas.noteRetained(container, bytes),
    },
    async configuration(tx, before, after) {
      const { collections } = after.config;
      if (collections !== before?.config.collections) {
        const known = new Set(before?.config.collections);
        for (const each of collections) if (!known.has(each) || !standsAlone(each)) checkRowRules(each, collections);
      }
      if (before) await reindex(tx, before, after);
      else await quotas.chargeContainer(tx, after);
      await indexGrants(tx, before, after);
    },
    derived: derivedReaders,
    narrowing: narrowToReadable,
  };
}
