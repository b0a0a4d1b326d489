import type { Container } from "../store/container.ts";
import type { Sql } from "../store/database.ts";
import { indexGrants } from "./container-access.ts";
import type { Proposal, Quotas } from "./quotas.ts";
import { indexCommits, narrowToReadable, reindex } from "./reader-index.ts";
import { checkRowRules } from "./row-rules.ts";

/** Access's part in the commit pipeline. It fits sync's `Extension`, which lies above and so is not imported. */
export interface AccessExtension {
  check(proposal: Proposal): Promise<void>;
  persist: typeof indexCommits;
  narrow: typeof narrowToReadable;
  reconfigure(sql: Sql, before: Container | undefined, after: Container): Promise<void>;
}

export function accessExtension(quotas: Quotas): AccessExtension {
  return {
    check: (proposal) => quotas.chargeCommit(proposal),
    persist: indexCommits,
    narrow: narrowToReadable,
    async reconfigure(sql, before, after) {
      if (after.config.collections !== before?.config.collections) after.config.collections.forEach(checkRowRules);
      if (before) await reindex(sql, before, after);
      else await quotas.chargeContainer(sql, after);
      await indexGrants(sql, before, after);
    },
  };
}
