// Triplit's own server app on its SQLite storage. Its createServer() listens on every
// interface, so the app is mounted here instead, to keep it on loopback.
import { createAdaptorServer } from "@hono/node-server";
import { createNodeWebSocket } from "@hono/node-ws";
import { createTriplitHonoServer } from "@triplit/server/hono";
import { createTriplitStorageProvider } from "@triplit/server/storage";
import { Hono } from "hono";
import { listenOnLoopback } from "../../lib/server-process.mjs";

const app = new Hono();
const { injectWebSocket, upgradeWebSocket } = createNodeWebSocket({ app });
const options = {
  storage: await createTriplitStorageProvider("sqlite"),
  jwtSecret: process.env.JWT_SECRET,
  // The default handler prints every message, which would be measured too.
  logHandler: { log() {}, startSpan() {}, endSpan() {}, recordMetric() {} },
};
await createTriplitHonoServer(options, upgradeWebSocket, console.error, app);

const server = createAdaptorServer({ fetch: app.fetch });
injectWebSocket(server);
listenOnLoopback(server);
