// Apps of other frameworks, each with a route and a socket of its own, and Tidemark under /sync.
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import express from "express";
import fastify from "fastify";
import { WebSocketServer } from "ws";
import { createTidemark, type Tidemark, type TidemarkOptions } from "../../src/server/index.ts";
import { ADMIN_KEY, apiClient } from "../support/server.ts";

async function inExpress(mount: (app) => void): Promise<Server> {
  const app = express();
  mount(app);
  app.post("/echo", express.json(), (request, response) => response.json(request.body));
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}

export const HOSTS = {
  Express: ({ handle }: Tidemark) => inExpress((app) => app.use(handle)),
  "Express, mounted by path": ({ handle }: Tidemark) => inExpress((app) => app.use("/sync", handle)),
  async Fastify({ handle }: Tidemark): Promise<Server> {
    const app = fastify();
    app.addHook("onRequest", (request, reply, next) => handle(request.raw, reply.raw, next));
    app.post("/echo", async (request) => request.body);
    await app.listen({ port: 0, host: "127.0.0.1" });
    return app.server;
  },
};

export const behindBodyParser = ({ handle }: Tidemark) => inExpress((app) => app.use(express.json(), handle));

export async function startHost(listen: (tidemark: Tidemark) => Promise<Server>, options: TidemarkOptions = {}) {
  const tidemark = await createTidemark({
    inMemory: true,
    basePath: "/sync",
    adminKey: ADMIN_KEY,
    logLevel: "error",
    ...options,
  });
  const server = await listen(tidemark);
  const chat = new WebSocketServer({ noServer: true });
  server.on("upgrade", tidemark.upgrade).on("upgrade", (request, socket, head) => {
    if (request.url === "/chat") chat.handleUpgrade(request, socket, head, (peer) => peer.send("the app's own"));
  });
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const url = `${origin}/sync`;
  return {
    tidemark,
    origin,
    url,
    ...apiClient(url),
    async tokenFor(subject: string): Promise<string> {
      const { createToken } = await apiClient(url).request(
        `mutation { createToken(input: { subject: "${subject}" }) { token } }`,
      );
      return createToken.token;
    },
    async close() {
      await tidemark.close();
      server.close().closeAllConnections();
    },
  };
}

export type Host = Awaited<ReturnType<typeof startHost>>;
