// Runs a Tidemark server, and beside it the page with the one piece of backend that an app needs: minting tokens.
import { randomBytes } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createServer } from "tidemark";
import { createServer as createPageServer } from "vite";

const here = fileURLToPath(new URL(".", import.meta.url));
const { values: flags } = parseArgs({
  options: {
    port: { type: "string", default: "5173" },
    "sync-port": { type: "string", default: "4100" },
    data: { type: "string", default: join(tmpdir(), "tidemark-todo") },
  },
});

const adminKey = randomBytes(24).toString("base64url");
const tidemark = await createServer({ port: Number(flags["sync-port"]), data: flags.data, adminKey, logLevel: "warn" });

async function graphql(query, variables) {
  const response = await fetch(`${tidemark.url}/graphql`, {
    method: "POST",
    headers: { authorization: `Bearer ${adminKey}`, "content-type": "application/json" },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  if (errors) throw new Error(errors[0].message);
  return data;
}

await graphql(`mutation {
  openContainer(input: { alias: "shared-list", title: "Shared list" }) { id }
  setRole(container: "shared-list", principal: { kind: USERS }, role: EDITOR) { id }
}`);

/** A real backend takes the subject from its own sign-in. This one believes the address. */
function answerWithToken(request, response, next) {
  const subject = new URL(request.url, "http://page").searchParams.get("user");
  graphql("mutation ($subject: ID!) { createToken(input: { subject: $subject }) { token } }", { subject }).then(
    ({ createToken }) => response.setHeader("cache-control", "no-store").end(createToken.token),
    next,
  );
}

const page = await createPageServer({
  root: here,
  configFile: false,
  logLevel: "warn",
  define: { TIDEMARK_URL: JSON.stringify(tidemark.url) },
  server: { host: "127.0.0.1", port: Number(flags.port) },
  plugins: [{ name: "tokens", configureServer: (server) => void server.middlewares.use("/token", answerWithToken) }],
});
await page.listen();

const [url] = page.resolvedUrls.local;
console.log(`Open these side by side. Each user has their own copy, so each acts as a device.

  ${url}?user=one
  ${url}?user=two

The server's console: ${tidemark.url}/#key=${adminKey}`);

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => Promise.all([page.close(), tidemark.close()]).then(() => process.exit()));
}
