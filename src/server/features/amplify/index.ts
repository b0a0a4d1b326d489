import type { Caller } from "../../access/caller.ts";
import type { Feature, Foundation } from "../../feature.ts";
import type { Services } from "../../services.ts";
import type { Container } from "../../store/container.ts";
import type { ModelSchema } from "./schema/model.ts";
import { modelsOf } from "./stored-models.ts";

export interface Amplify extends Feature {
  /** Throws BAD_INPUT if the schema cannot be served. */
  read(sdl: string): Promise<ModelSchema>;
  /** `open` opens the models that have no @auth to the API key. */
  setModels(caller: Caller, ref: string, sdl: string, open: boolean): Promise<Container>;
}

const PATH = /^\/models\/([^/]+)\/graphql(\/realtime)?\/?$/;

/** A server that serves no models loads none of the rest. */
export async function createAmplify(foundation: Foundation): Promise<Amplify> {
  const services = foundation as Services;
  const endpoints = once(async () => new (await import("./endpoints.ts")).Endpoints(services));
  const requests = once(() => import("./http-requests.ts"));
  const keyCheck = once(() => import("./key-check.ts"));
  const read = async (sdl: string) => (await endpoints()).compile(sdl).schema;
  return {
    read,
    async setModels(caller, ref, sdl, open) {
      await services.sync.containers.open(caller, ref, "OWNER");
      const schema = await read(sdl);
      const { withModels } = await import("./configuration.ts");
      const change = (container: Container) => withModels(container, sdl, schema, open);
      return (await services.query.reconfigure(caller, ref, change)).container;
    },
    routes: [
      async (request, response, url) => {
        const [, containerId, realtime] = PATH.exec(url.pathname) ?? [];
        if (containerId === undefined || realtime) return false;
        const { serveRequest } = await requests();
        await serveRequest(await endpoints(), containerId, request, response, url);
        return true;
      },
    ],
    upgrades: [
      (request, socket, head, url) => {
        const [, containerId, realtime] = PATH.exec(url.pathname) ?? [];
        if (containerId === undefined) return false;
        import("./sockets.ts")
          .then(async ({ serveUpgrade }) =>
            serveUpgrade(await endpoints(), containerId, !!realtime, { request, socket, head, url }),
          )
          .catch((err: unknown) => {
            services.logger.error({ err }, "An upgrade failed");
            socket.destroy();
          });
        return true;
      },
    ],
    extension: {
      appliesTo: (container) => !!modelsOf(container)?.keyed.length,
      async check(draft) {
        const models = modelsOf(draft.container);
        if (models && [...draft.writes.values()].some(({ after }) => models.keyed.includes(after.collection))) {
          (await keyCheck()).checkKeys(await read(models.sdl), draft);
        }
      },
    },
  };
}

/** Importing a loaded module again still resolves its path, which is too slow for every request. */
function once<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let loading: Promise<Value> | undefined;
  return () => {
    loading ??= load();
    return loading;
  };
}
