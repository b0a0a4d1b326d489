import { LRUCache } from "lru-cache";
import { quote, TidemarkError } from "../../../core/errors.ts";
import type { Caller } from "../../access/caller.ts";
import type { Access } from "../../access/index.ts";
import { verified } from "../../access/verified-caller.ts";
import type { Deployments } from "../../engine/containers/deployments.ts";
import { MisfitLog } from "../../features/models/misfit-log.ts";
import { describeApp } from "../../features/typed-api/describe.ts";
import type { Context } from "../../graphql/context.ts";
import type { Operation } from "../../graphql/operation.ts";
import { createAppSchema } from "../../graphql/typed/schema.ts";
import type { Logger } from "../../logger.ts";
import type { Deployment } from "../../store/definitions/deployments.ts";
import type { Endpoint } from "../endpoint.ts";
import { examplesFor } from "./examples.ts";

export interface AppEndpointsDeps {
  logger: Logger;
  access: Pick<Access, "authenticate">;
  deployments: Pick<Deployments, "get" | "latest">;
  createContext(caller: Caller, operation: Operation): Context;
}

/** A type takes some tens of kilobytes. */
const MOST_TYPES_KEPT = 10_000;

export class AppEndpoints {
  readonly #built = new LRUCache<string, { tag: string; endpoint: Endpoint }>({
    maxSize: MOST_TYPES_KEPT,
    // Even the largest is kept, or each of its requests would build it.
    sizeCalculation: ({ endpoint }) => Math.min(Object.keys(endpoint.schema.getTypeMap()).length, MOST_TYPES_KEPT / 2),
  });

  constructor(private readonly deps: AppEndpointsDeps) {}

  /** The endpoint of the app's deployment. Throws NOT_FOUND if it has none. */
  async find(appId: string): Promise<Endpoint> {
    const { deployments } = this.deps;
    return this.#endpointOf(appId, deployments.get(appId) ?? (await deployments.latest(appId)));
  }

  #endpointOf(appId: string, deployment: Deployment | undefined): Endpoint {
    if (!deployment) {
      throw new TidemarkError("NOT_FOUND", `No app ${quote(appId)} has a definition here. See \`tidemark deploy\`.`);
    }
    const known = this.#built.get(appId);
    if (known?.tag === deployment.tag) return known.endpoint;
    const endpoint = this.#build(deployment);
    this.#built.set(appId, { tag: deployment.tag, endpoint });
    return endpoint;
  }

  #build({ appId, declarations }: Deployment): Endpoint {
    const { logger, access, deployments, createContext } = this.deps;
    const app = describeApp(declarations);
    return {
      schema: createAppSchema(app, new MisfitLog(logger)),
      examples: () => examplesFor(app),
      current: () => this.#endpointOf(appId, deployments.get(appId)),
      authenticate(credentials) {
        const caller = access.authenticate(credentials);
        return caller instanceof Promise ? caller.then((known) => admitted(known, appId)) : admitted(caller, appId);
      },
      // An operation that outlives its deployment goes on as a device of that version would.
      createContext: (caller, operation) => createContext(verified(caller).atVersion(app.version), operation),
    };
  }
}

/** Another app's aliases, and the containers that it would create, are its own. */
function admitted(caller: Caller, appId: string): Caller {
  if (caller.appId === appId || verified(caller).kind === "ADMIN") return caller;
  const message = `This is the API of the app ${quote(appId)}, and the credential is for ${quote(caller.appId)}.`;
  throw new TidemarkError("FORBIDDEN", message, { reason: "WRONG_APP" });
}
