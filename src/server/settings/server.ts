import { bytes, choice, list, optionalText, seconds, text, toggle, whole } from "./setting.ts";

export const POSTGRES_URL = {
  argument: "url",
  secret: true,
  test: (url: string): boolean => /^postgres(ql)?:\/\//.test(url),
  expected: "an address such as postgres://user:password@host/database",
};

export const SECRET_KEY = {
  argument: "key",
  secret: true,
  test: (key: string): boolean => /^[!-~]+$/.test(key),
  expected: "ASCII text with no spaces, since it travels in a header",
};

const isOrigin = (origin: string): boolean => origin === "*" || /^[a-z][a-z0-9+.-]*:\/\/[^/\s]+$/.test(origin);

export const serverSettings = {
  host: text("127.0.0.1", "The address to listen on. 0.0.0.0 accepts other machines.", { argument: "address" }),
  port: whole(4000, "The port to listen on. 0 picks a free one.", { min: 0, max: 65535 }),
  basePath: text("/", "The path under which everything is served, such as /sync.", {
    argument: "path",
    test: (path) => /^(\/[\w~-][\w.~-]*)*\/?$/.test(path),
    expected: "a path such as /sync",
  }),
  data: text("./data", "The directory for the SQLite database and for file blocks.", { argument: "directory" }),
  databaseUrl: optionalText("Use this PostgreSQL database instead of SQLite.", POSTGRES_URL),
  inMemory: toggle(false, "Start with an empty store, and keep nothing once the server stops. For tests."),
  adminKey: optionalText("The admin key. Without it, the first run makes one and prints it.", SECRET_KEY),
  logLevel: choice(
    "info",
    ["trace", "debug", "info", "warn", "error", "fatal", "silent"],
    "The least level that is logged. debug adds a line for each request.",
  ),
  tlsCert: optionalText("Serve HTTPS with this PEM certificate chain. Needs --tls-key.", { argument: "file" }),
  tlsKey: optionalText("The PEM private key of --tls-cert.", { argument: "file" }),
  trustedProxies: whole(0, "How many proxies in front of the server add to X-Forwarded-For.", { min: 0 }),
  corsOrigins: list(["*"], "The web origins that may call the server. An app can narrow them further.", {
    argument: "origins",
    test: isOrigin,
    expected: "* or an origin such as https://app.example.com, with no path",
  }),
  graphiql: toggle(true, "Serve GraphiQL at /graphql."),
  keepAliveSeconds: seconds(15, "How often an idle socket or event stream is pinged."),
  stalledPeerSeconds: seconds(60, "A peer that answers no ping, or reads nothing, for this long is dropped."),
  drainSeconds: seconds(10, "How long a stopping server waits for requests in progress.", { min: 0 }),
  maxSocketOperations: whole(10_000, "The most operations in progress on one socket, subscriptions included."),
  maxBatchOperations: whole(100, "The most operations in one batched request."),
  maxQueryDepth: whole(15, "How deep the fields of a GraphQL operation may nest.", { max: 100 }),
  maxQueryTokens: whole(200_000, "The most tokens in a GraphQL document. Variables do not count."),
  maxQueryFields: whole(20_000, "The most fields in a GraphQL document, with its fragments expanded."),
  maxQueryCost: whole(
    5_000_000,
    "The most that one operation may cost: 1,000 for each root field, plus 1 for each value that its pages can hold.",
  ),
  maxResponseBytes: bytes(128 * 1024 * 1024, "The largest answer to one operation."),
  maxBufferedResponseBytes: bytes(
    512 * 1024 * 1024,
    "The memory for answers that are being made or have yet to be read. One user may take half of it.",
  ),
  maxOperationBytes: bytes(
    2 * 1024 * 1024 * 1024,
    "The memory for parsed requests and for the state of subscriptions. One user may take half of it.",
  ),
  maxTransferBytes: bytes(1024 * 1024 * 1024, "The memory for uploads and downloads in progress. More of them wait."),
  maxBufferedRequestBytes: bytes(
    128 * 1024 * 1024,
    "Request bodies and partial socket messages held at once. One user may take half of it.",
  ),
};
