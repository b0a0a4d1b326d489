import type { GraphQLParams } from "graphql-yoga";
import { badInput, quote } from "../../../core/errors.ts";
import { limitExceeded } from "../../../core/limits.ts";
import type { Settings } from "../../settings/index.ts";
import { Arrival } from "../arrival.ts";
import { readBody, requestTooLarge } from "../body.ts";
import type { CallContext, GatewayPlugin } from "../call.ts";
import type { Serving } from "../endpoint.ts";
import { type Charge, checkUtf8, isObject, parseJson } from "../json-text.ts";

/** Reads requests within the limits on size and nesting, and refuses JSON that Yoga's parsers would change silently. */
export function useExactRequests({ settings, traffic, budgets }: Serving): GatewayPlugin {
  async function read(request: Request, context: CallContext): Promise<GraphQLParams | GraphQLParams[]> {
    const { call, req, res } = context;
    const charge: Charge = (bytes) => call.work.keepRequest(bytes);
    if (request.method === "GET") {
      const [, search = ""] = /\?(.*)/s.exec(req?.url ?? request.url) ?? [];
      call.requestBytes = search.length;
      return paramsOfForm(search, settings, charge);
    }
    // Yoga keeps a body that a plugin has read; one that the host has read is on the request.
    const isInNode = req && res && (!req.readableDidRead || "body" in req);
    const arrival = new Arrival(budgets.arriving, call.work.payer);
    const body = isInNode ? await readBody(req, res, settings, arrival) : Buffer.from(await request.arrayBuffer());
    if (body.length > settings.maxRequestBytes) throw requestTooLarge(settings);
    call.requestBytes = body.length;
    const type = (req?.headers["content-type"] ?? request.headers.get("content-type") ?? "").toLowerCase();
    if (!/^application\/(graphql\+)?json\b/.test(type)) return paramsOfText(type, body, settings, charge);
    const json = parseJson(body, settings, charge);
    if (!Array.isArray(json) || json.length === 0) return asParams(json);
    const most = settings.maxBatchOperations;
    if (json.length > most) throw limitExceeded("maxBatchOperations", `A batch can have ${most} operations.`);
    call.takesStream = false;
    for (const _ of json.slice(1)) if (call.peer) traffic.admitRequest(call.peer.caller, call.peer.address);
    return json.map(asParams);
  }
  return {
    onRequestParse: ({ serverContext, setRequestParser }) =>
      setRequestParser((request) => read(request, serverContext)),
  };
}

function paramsOfText(type: string, body: Buffer, settings: Settings, charge: Charge): GraphQLParams {
  checkUtf8(body);
  if (/^application\/graphql\s*(;|$)/.test(type)) return { query: body.toString() };
  if (type.startsWith("application/x-www-form-urlencoded")) return paramsOfForm(body.toString(), settings, charge);
  throw badInput(`Content-Type ${quote(type)} is not supported; send application/json.`);
}

function paramsOfForm(form: string, settings: Settings, charge: Charge): GraphQLParams {
  if (/^\s*\{/.test(form)) throw badInput('Send JSON with the header "Content-Type: application/json".');
  try {
    decodeURIComponent(form);
  } catch {
    throw badInput("The request's parameters are not percent-encoded UTF-8.");
  }
  const given = [...new URLSearchParams(form)].filter(([, text]) => text !== "");
  const isJson = (name: string): boolean => name === "variables" || name === "extensions";
  return Object.fromEntries(
    given.map(([name, text]) => [name, isJson(name) ? parseJson(Buffer.from(text), settings, charge) : text]),
  );
}

export function asParams(value: unknown): GraphQLParams {
  if (isObject(value)) return value;
  throw badInput('A GraphQL request must be a JSON object with a "query", or a batch of one or more of them.');
}

/** Checks the parameters once other plugins have filled them in, and drops unknown ones, which Yoga would refuse. */
export function useCheckedParams(): GatewayPlugin {
  return {
    onParams({ params: { query, variables, operationName, extensions }, setParams, context }) {
      if (typeof query !== "string") throw badInput('The request needs a "query" that is a string.');
      if (variables != null && !isObject(variables)) throw badInput('"variables" must be an object.');
      if (extensions != null && !isObject(extensions)) throw badInput('"extensions" must be an object.');
      if (operationName != null && typeof operationName !== "string")
        throw badInput('"operationName" must be a string.');
      setParams({ query, variables, extensions, operationName: operationName || undefined } as GraphQLParams);
      context.call.hasBegun = true;
    },
  };
}
