// The typed endpoints of one server. This module and all that it imports load when the first is used.

import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { containerNotFound } from "../../engine/containers/directory.ts";
import type { ModelBackend } from "../../features/amplify/api/context.ts";
import { ModelContext } from "../../features/amplify/api/context.ts";
import type { CompiledModels } from "../../features/amplify/compiler.ts";
import type { CompileModels } from "../../features/amplify/index.ts";
import { modelsOf } from "../../features/amplify/stored-models.ts";
import type { Logger } from "../../logger.ts";
import type { Settings } from "../../settings/index.ts";
import type { Container } from "../../store/container.ts";
import type { Connections } from "../connections.ts";
import type { Endpoint } from "../endpoint.ts";
import { Executor } from "../executor/index.ts";
import { appSyncShape } from "./errors.ts";

export type ModelEndpoint = Endpoint & CompiledModels;

export interface EndpointsDeps {
  settings: Settings;
  logger: Logger;
  access: Pick<Access, "authenticate" | "traffic">;
  connections: Connections;
  compile: CompileModels;
  backend: ModelBackend;
}

export class Endpoints {
  readonly #executors = new WeakMap<CompiledModels, Executor>();

  constructor(readonly deps: EndpointsDeps) {}

  /** The endpoint as the container's schema is now. Throws NOT_FOUND if it has none. */
  async find(containerId: string): Promise<ModelEndpoint> {
    const { settings, logger, access, connections, compile, backend } = this.deps;
    const container = await backend.containers.byId(containerId);
    const models = container && modelsOf(container);
    if (!container || !models) {
      throw new TidemarkError("NOT_FOUND", "No models are served here. `tidemark models push` prints the endpoint.");
    }
    const compiled = await compile(models.sdl);
    const executor =
      this.#executors.get(compiled) ??
      new Executor(compiled.graphqlSchema, { settings, logger, shapeError: appSyncShape });
    this.#executors.set(compiled, executor);
    return {
      ...compiled,
      executor,
      settings,
      logger,
      connections,
      traffic: access.traffic,
      authenticate: async (credentials) => admitted(await access.authenticate(credentials), container),
      createContext: (caller, operation) => new ModelContext(backend, containerId, caller, operation),
    };
  }
}

/** The app's own callers may see the schema even where no rule lets them see a row. */
function admitted(caller: Caller, container: Container): Caller {
  if (caller.appId === container.appId || caller.rightsIn(container).role !== "NONE") return caller;
  throw new TidemarkError("UNAUTHENTICATED", containerNotFound(container.id).message, { reason: "INVALID" });
}
