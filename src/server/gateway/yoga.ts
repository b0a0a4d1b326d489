import { createYoga, type GraphQLParams, type Plugin } from "graphql-yoga";
import { quote, TidemarkError } from "../../core/errors.ts";
import type { Peer } from "./endpoint.ts";
import { shorten } from "./executor/errors.ts";
import { paramsOf } from "./executor/index.ts";
import { type GraphQLRequest, WrongMethod } from "./graphql-request.ts";
import { checkUtf8, parseJson } from "./json-text.ts";

interface Reading {
  params?: GraphQLParams;
}

const keepParams: Plugin<object, { reading: Reading }> = {
  onParams({ params, context, setResult }) {
    context.reading.params = params;
    setResult({ data: null });
  },
};

const yoga = createYoga<{ reading: Reading }>({
  graphqlEndpoint: "/",
  plugins: [keepParams],
  cors: false,
  graphiql: false,
  landingPage: false,
  logging: false,
  maskedErrors: false,
  multipart: false,
  parserAndValidationCache: false,
  disposeOnProcessTerminate: false,
});

const FORM = "application/x-www-form-urlencoded";

/** Yoga reads the other forms of request (GET, application/graphql, forms); the same executor then answers them. */
export async function serveWithYoga(call: GraphQLRequest, peer: Peer, body: Buffer): Promise<void> {
  const { method, url = "", headers } = call.request;
  if (method !== "GET" && method !== "POST") throw new WrongMethod("GraphQL is served by GET and POST.");
  const search = url.includes("?") ? url.slice(url.indexOf("?")) : "";
  const type = headers["content-type"]?.toLowerCase() ?? "";
  checkUtf8(body);
  // Yoga parses JSON without the checks for depth and exact numbers, so they run first.
  if (method === "GET") checkForm(search, call);
  else if (type.startsWith(FORM)) checkForm(body.toString(), call);
  else if (type.includes("json")) parseJson(body, call.endpoint.settings);

  const reading: Reading = {};
  const init = { method, headers: { "content-type": type }, body: method === "POST" ? body.toString() : null };
  const refusal = await yoga.fetch(`http://localhost/${search}`, init, { reading });
  if (reading.params) return call.answer(peer, paramsOf(reading.params), body.length + search.length);
  if (refusal.status === 415) {
    throw new TidemarkError("BAD_INPUT", `Content-Type ${quote(type)} is not supported; send application/json.`);
  }
  const { errors } = (await refusal.json()) as { errors: { message: string }[] };
  throw new TidemarkError("BAD_INPUT", shorten(errors.map(({ message }) => message).join(" ")));
}

function checkForm(form: string, { endpoint }: GraphQLRequest): void {
  if (/^\s*\{/.test(form))
    throw new TidemarkError("BAD_INPUT", 'Send JSON with the header "Content-Type: application/json".');
  try {
    decodeURIComponent(form);
  } catch {
    throw new TidemarkError("BAD_INPUT", "The request's parameters are not percent-encoded UTF-8.");
  }
  for (const [name, value] of new URLSearchParams(form)) {
    if (value && (name === "variables" || name === "extensions")) parseJson(Buffer.from(value), endpoint.settings);
  }
}
