// The typed endpoints of one server. This module and all that it imports load when the first is used.
import { LRUCache } from "lru-cache";
import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import { containerNotFound } from "../../engine/containers/directory.ts";
import { connectionsOf } from "../../gateway/connections.ts";
import type { Endpoint } from "../../gateway/endpoint.ts";
import { Executor } from "../../gateway/executor/index.ts";
import type { Services } from "../../services.ts";
import type { Container } from "../../store/container.ts";
import { ModelContext } from "./api/context.ts";
import { appSyncShape } from "./api/errors.ts";
import type { Tables } from "./api/events.ts";
import { Table } from "./api/table.ts";
import { buildTypedSchema } from "./api/typed-schema.ts";
import type { ModelSchema } from "./schema/model.ts";
import { parseModels } from "./schema/parse.ts";
import { modelsOf } from "./stored-models.ts";

/** One schema, compiled. Containers with the same schema share it. */
export interface CompiledModels {
  schema: ModelSchema;
  tables: Tables;
  executor: Executor;
}

export type ModelEndpoint = Endpoint & CompiledModels;

export class Endpoints {
  // A compiled schema takes about a thousand times the memory of its text.
  readonly #compiled = new LRUCache<string, CompiledModels>({
    maxSize: 512 * 1024,
    sizeCalculation: (_compiled, sdl) => sdl.length + 4096,
  });

  constructor(readonly services: Services) {}

  compile(sdl: string): CompiledModels {
    const known = this.#compiled.get(sdl);
    if (known) return known;
    const { settings, logger } = this.services;
    const schema = parseModels(sdl);
    const tables = new Map([...schema.models].map(([name, model]) => [name, new Table(schema, model, logger)]));
    const executor = new Executor(buildTypedSchema(schema, tables), { settings, logger, shapeError: appSyncShape });
    const compiled = { schema, tables, executor };
    this.#compiled.set(sdl, compiled);
    return compiled;
  }

  /** The endpoint as the container's schema is now. Throws NOT_FOUND if it has none. */
  async find(containerId: string): Promise<ModelEndpoint> {
    const { services } = this;
    const container = await services.sync.containers.byId(containerId);
    const models = container && modelsOf(container);
    if (!container || !models) {
      throw new TidemarkError("NOT_FOUND", "No models are served here. `tidemark models push` prints the endpoint.");
    }
    const { settings, logger, access } = services;
    return {
      ...this.compile(models.sdl),
      settings,
      logger,
      connections: connectionsOf(services),
      traffic: access.traffic,
      authenticate: async (credentials) => admitted(await access.authenticate(credentials), container),
      createContext: (caller, operation) => new ModelContext(services, containerId, caller, operation),
    };
  }
}

/** The app's own callers may see the schema even where no rule lets them see a row. */
function admitted(caller: Caller, container: Container): Caller {
  if (caller.appId === container.appId || caller.rightsIn(container).role !== "NONE") return caller;
  throw new TidemarkError("UNAUTHENTICATED", containerNotFound(container.id).message, { reason: "INVALID" });
}
