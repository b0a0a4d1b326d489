import type { Budgets } from "../../access/budgets/index.ts";
import { Lanes } from "../../access/budgets/lanes.ts";
import type { Work } from "../../access/budgets/work.ts";
import type { Caller } from "../../access/caller.ts";
import type { Commits } from "../../engine/commit/commits.ts";
import type { Containers } from "../../engine/containers/containers.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import { requireTemplateKept } from "../../engine/containers/templates/restrictions.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container, ContainerConfig } from "../../store/container.ts";
import type { Store } from "../../store/store.ts";
import { deleteRecords } from "./delete-records.ts";
import { withIndexesFilled } from "./indexes/build.ts";
import { Queries } from "./queries.ts";
import type { Selection } from "./reading/page.ts";
import type { Readers } from "./reading/reader.ts";
import type { Schemas } from "./schemas/schemas.ts";
import { checkConfig } from "./stages.ts";

export interface Query {
  queries: Queries;
  deleteRecords(caller: Caller, ref: string, selection: Selection, work: Work): Promise<number>;
  /**
   * Changes a container's configuration, as its OWNER. What is slow (compiling schemas, filling large indexes) is done
   * first, outside the container's lock. `change` runs more than once.
   */
  reconfigure(caller: Caller, ref: string, change: (container: Container) => ContainerConfig): Promise<Opened>;
}

interface QueryDeps {
  settings: Settings;
  store: Store;
  readers: Readers;
  budgets: Budgets;
  containers: Containers;
  commits: Commits;
  schemas: Schemas;
}

export function createQuery({ settings, store, readers, budgets, containers, commits, schemas }: QueryDeps): Query {
  const queries = new Queries(readers, settings);
  const builds = new Lanes({ total: store.writers, perApp: 1, perUser: 1 });
  return {
    queries,
    deleteRecords: (caller, ref, selection, work) =>
      deleteRecords({ containers, commits, queries, limits: settings }, caller, ref, selection, work),
    async reconfigure(caller, ref, change) {
      const { container } = await containers.open(caller, ref, "OWNER");
      const next = change(container);
      requireTemplateKept(container, next);
      await checkConfig(container.config, next, schemas, settings);
      // Not the caller's own work, so that its writes meanwhile count as another's, and are not kept waiting.
      const work = budgets.startJob(container.appId);
      return withIndexesFilled({ store, builds, work }, container, next, () =>
        containers.reconfigure(caller, container.id, "OWNER", (current) => ({ config: change(current) })),
      ).finally(() => work.end());
    },
  };
}
