import type { IncomingMessage } from "node:http";
import type { DocumentNode } from "graphql";
import { createYoga, type Plugin, type YogaServerInstance } from "graphql-yoga";
import { LRUCache } from "lru-cache";
import { AnswerWriter } from "./answer.ts";
import type { Results } from "./answers.ts";
import type { Call, CallContext } from "./call.ts";
import type { Endpoint, Serving } from "./endpoint.ts";
import type { EventStream } from "./event-stream.ts";
import { meterSchema } from "./metering.ts";
import { useAdmission } from "./plugins/admission.ts";
import { useCostLimit } from "./plugins/cost.ts";
import { MOST_CACHED_LENGTH, useDocumentLimits } from "./plugins/document-limits.ts";
import { useCallerContext, useCompiledDocuments, useSubscriptionLimits } from "./plugins/execution.ts";
import { usePersistedQueries } from "./plugins/persisted-queries.ts";
import { asParams, useCheckedParams, useExactRequests } from "./plugins/requests.ts";
import { useResponses } from "./plugins/responses.ts";
import { useGatewayRouting } from "./plugins/routing.ts";
import { useSingleConnection } from "./plugins/single-connection.ts";
import { RenderedPages } from "./rendered-pages.ts";

export type Yoga = YogaServerInstance<CallContext, object>;

/** One schema, as Yoga serves it. */
export interface Api {
  readonly yoga: Yoga;
  readonly writer: AnswerWriter;
  /** Runs a socket's operation through the same hooks as a request's. Plugins see the upgrade's address and headers. */
  run(params: unknown, call: Call, upgrade: Pick<IncomingMessage, "url" | "headers">): Promise<Results>;
}

export type ApiOf = (endpoint: Endpoint) => Api;

/** Makes a Yoga for each schema when it is first used, with our plugins around the user's. */
export function createApis(serving: Serving, userPlugins: readonly Plugin[]): ApiOf {
  const { settings, logger } = serving;
  const apis = new WeakMap<Endpoint["schema"], Api>();
  const persistedQueries = usePersistedQueries();
  const streams = new Map<string, EventStream>();

  function createApi(endpoint: Endpoint): Api {
    const { schema } = endpoint;
    const hasUserCode = userPlugins.length > 0 || endpoint.extended === true;
    meterSchema(schema, serving.budgets.queryFields);
    const pages = new RenderedPages();
    const writer = new AnswerWriter(pages, { logger, maxResponseBytes: settings.maxResponseBytes, hasUserCode });
    const yoga: Yoga = createYoga<CallContext, object>({
      schema,
      plugins: [
        useAdmission(serving, endpoint),
        useExactRequests(serving),
        useCallerContext(),
        persistedQueries.first,
        useDocumentLimits(settings, schema, hasUserCode),
        useCostLimit(settings),
        useSubscriptionLimits(serving),
        useCompiledDocuments(serving, { schema, pages, hasUserCode }),
        useResponses(serving, writer),
        useSingleConnection(serving, { streams, writer }),
        ...userPlugins,
        persistedQueries.last,
        useCheckedParams(),
        useGatewayRouting(),
      ],
      batching: { limit: settings.maxBatchOperations },
      parserAndValidationCache: {
        // A parsed document takes about a hundred times the memory of its text.
        documentCache: new LRUCache<string, DocumentNode>({
          maxSize: 256 * 1024,
          maxEntrySize: MOST_CACHED_LENGTH,
          sizeCalculation: (_document, query) => query.length + 256,
        }),
        validationCache: hasUserCode,
        errorCache: { get: () => undefined, set() {} },
      },
      // The gateway has these for all of its routes.
      cors: false,
      graphiql: false,
      landingPage: false,
      // The writer masks and logs, for sockets too.
      maskedErrors: false,
      logging: false,
      multipart: false,
      disposeOnProcessTerminate: false,
    });

    async function run(params: unknown, call: Call, { url, headers }: Pick<IncomingMessage, "url" | "headers">) {
      const init = { method: "POST", headers: { ...headers } as Record<string, string> };
      const request = new yoga.fetchAPI.Request(`http://${headers.host}${url}`, init);
      call.takesStream = true;
      const context = { call, waitUntil: yoga.waitUntil };
      return (await yoga.getResultForParams({ params: asParams(params), request }, context)) as Results;
    }
    return { yoga, writer, run };
  }

  return (endpoint) => {
    const api = apis.get(endpoint.schema) ?? createApi(endpoint);
    apis.set(endpoint.schema, api);
    return api;
  };
}
