// The typed endpoints of one server. This module and all that it imports load when the first is used.

import { TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { containerNotFound } from "../../engine/containers/directory.ts";
import { ReadAhead } from "../../engine/pull/read-ahead.ts";
import type { ModelBackend } from "../../features/amplify/api/context.ts";
import { ModelContext } from "../../features/amplify/api/context.ts";
import type { WrittenRows } from "../../features/amplify/api/written-sync.ts";
import type { CompiledModels } from "../../features/amplify/compiler.ts";
import type { CompileModels } from "../../features/amplify/index.ts";
import { modelsOf } from "../../features/amplify/stored-models.ts";
import type { Container } from "../../store/container.ts";
import type { Endpoint, Serving } from "../endpoint.ts";
import { appSyncDialect } from "./errors.ts";

export type ModelEndpoint = Endpoint & Pick<CompiledModels, "tables">;

export interface EndpointsDeps extends Serving {
  access: Pick<Access, "authenticate">;
  compile: CompileModels;
  backend: ModelBackend;
}

export class Endpoints {
  readonly #readAhead = new ReadAhead<WrittenRows>(({ items }) => items.length);

  constructor(readonly deps: EndpointsDeps) {}

  /** The endpoint as the container's schema is now. Throws NOT_FOUND if it has none. */
  async find(containerId: string): Promise<ModelEndpoint> {
    const { access, compile, backend } = this.deps;
    const container = await backend.containers.byId(containerId);
    const models = container && modelsOf(container);
    if (!container || !models) {
      throw new TidemarkError("NOT_FOUND", "No models are served here. `tidemark models push` prints the endpoint.");
    }
    const compiled = await compile(models.sdl);
    return {
      schema: compiled.graphqlSchema,
      tables: compiled.tables,
      dialect: appSyncDialect,
      examples: () => examplesFor(compiled),
      authenticate: async (credentials) => admitted(await access.authenticate(credentials), container),
      createContext: (caller, operation) => new ModelContext(backend, containerId, caller, operation, this.#readAhead),
    };
  }
}

/** The app's own callers may see the schema even where no rule lets them see a row. */
function admitted(caller: Caller, container: Container): Caller {
  if (caller.appId === container.appId || caller.rightsIn(container).role !== "NONE") return caller;
  throw new TidemarkError("UNAUTHENTICATED", containerNotFound(container.id).message, { reason: "INVALID" });
}

function examplesFor({ schema }: CompiledModels): string[] {
  return [...schema.models.values()].slice(0, 3).flatMap(({ operations, fields }) => {
    const names = [...fields.values()].filter(({ type }) => !schema.embedded.has(type)).map(({ name }) => name);
    const selection = names.map((name) => `      ${name}\n`).join("");
    return operations.list.map(
      (list) => `query ${list} {\n  ${list}(limit: 20) {\n    items {\n${selection}    }\n    nextToken\n  }\n}\n`,
    );
  });
}
