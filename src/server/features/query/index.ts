import type { Caller } from "../../access/caller.ts";
import type { Opened } from "../../engine/containers/directory.ts";
import type { Feature, Foundation } from "../../feature.ts";
import type { Container, ContainerConfig } from "../../store/container.ts";
import { deleteRecords } from "./delete-records.ts";
import { checkConfig, queryExtension } from "./extension.ts";
import { withIndexesFilled } from "./indexes/build.ts";
import { Queries } from "./queries.ts";
import type { Selection } from "./reading/page.ts";
import { Readers } from "./reading/reader.ts";
import { Schemas } from "./schemas/schemas.ts";

export interface Query extends Feature {
  queries: Queries;
  deleteRecords(caller: Caller, ref: string, selection: Selection): Promise<number>;
  /**
   * Changes a container's configuration, as its OWNER. What is slow (compiling schemas, filling large indexes) is done
   * first, outside the container's lock. `change` runs more than once.
   */
  reconfigure(caller: Caller, ref: string, change: (container: Container) => ContainerConfig): Promise<Opened>;
}

export async function createQuery({ settings, database, sync }: Foundation): Promise<Query> {
  const queries = new Queries(new Readers(database, settings.maxConcurrentScans), settings);
  const schemas = new Schemas(settings.schemaTimeoutMs);
  return {
    extension: queryExtension(schemas, settings),
    queries,
    deleteRecords: (caller, ref, selection) =>
      deleteRecords({ sync, queries, limits: settings }, caller, ref, selection),
    async reconfigure(caller, ref, change) {
      const { container } = await sync.containers.open(caller, ref, "OWNER");
      const next = change(container);
      await checkConfig(container.config, next, schemas, settings);
      return withIndexesFilled(database, container, next, () =>
        sync.containers.reconfigure(caller, container.id, "OWNER", (current) => ({ config: change(current) })),
      );
    },
  };
}
