import type { IncomingMessage, ServerResponse } from "node:http";
import { isPassing, TidemarkError } from "../../../core/errors.ts";
import { readBody } from "../body.ts";
import { paramsOf } from "../executor/index.ts";
import { GraphQLRequest } from "../graphql-request.ts";
import { parseJson } from "../json-text.ts";
import { answerJson, credentialsOf, errorHeaders, limitLingering, requestIdOf, statusOf } from "../route.ts";
import type { Endpoints, ModelEndpoint } from "./endpoints.ts";
import { appSyncShape, isDataStore, isTemporary, NETWORK_ERROR } from "./errors.ts";

/** As /graphql, but for what it answers before an operation runs. */
export async function serveRequest(
  endpoints: Endpoints,
  containerId: string,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
): Promise<void> {
  const { settings, connections } = endpoints.deps;
  connections.requests++;
  try {
    const endpoint = await endpoints.find(containerId);
    if (settings.graphiql && request.method === "GET" && request.headers.accept?.includes("text/html")) {
      const { serveGraphiQL } = await import("../graphiql/page.ts");
      return serveGraphiQL(response, url, { examples: examplesFor(endpoint), needsKey: true });
    }
    const credentials = credentialsOf(request, settings);
    const peer = { caller: await endpoint.authenticate(credentials), address: credentials.address };
    endpoint.traffic.admitRequest(peer.caller, peer.address);
    const body = await readBody(request, response, settings);
    const call = new GraphQLRequest(
      endpoint,
      request,
      response,
      String(response.getHeader("x-request-id") ?? requestIdOf(request)),
    );
    if (request.method === "POST" && /^application\/json\b/i.test(request.headers["content-type"] ?? "")) {
      await call.answer(peer, paramsOf(parseJson(body, settings)), body.length);
    } else await (await import("../yoga.ts")).serveWithYoga(call, peer, body);
  } catch (error) {
    if (!(error instanceof TidemarkError) || response.headersSent) throw error;
    refuse(request, response, error);
  } finally {
    connections.requests--;
  }
}

/** On a failed status DataStore reads only the top-level `message`. */
function refuse(request: IncomingMessage, response: ServerResponse, error: TidemarkError): void {
  limitLingering(request);
  const temporary = isTemporary(error);
  // DataStore takes a 401 on a sync for "no rows", and would not ask again with its renewed token.
  const retries = isPassing(error.code) || (temporary && isDataStore(request.headers["x-amz-user-agent"]));
  const body = { message: temporary ? NETWORK_ERROR : error.message, errors: [appSyncShape({ error })] };
  answerJson(response, retries ? 503 : statusOf(error.code), body, errorHeaders(error));
}

function examplesFor({ schema }: ModelEndpoint): string[] {
  return [...schema.models.values()].slice(0, 3).flatMap(({ operations, fields }) => {
    const names = [...fields.values()].filter(({ type }) => !schema.embedded.has(type)).map(({ name }) => name);
    const selection = names.map((name) => `      ${name}\n`).join("");
    return operations.list.map(
      (list) => `query ${list} {\n  ${list}(limit: 20) {\n    items {\n${selection}    }\n    nextToken\n  }\n}\n`,
    );
  });
}
