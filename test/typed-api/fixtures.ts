import { createClient } from "graphql-ws";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { z } from "zod";
import { typedClient } from "../amplify/support/endpoint.ts";
import { deployedApp } from "../deploys/fixtures.ts";
import { ApiError, type TestServer } from "../support/server.ts";

export const TRACKER = {
  version: 1,
  templates: {
    workspace: {
      aliases: ["~notes", "team-*"],
      grants: [{ to: "USERS", role: "EDITOR" }],
      collections: {
        issues: {
          schema: z.object({
            title: z.string().min(1),
            status: z.enum(["open", "in-progress", "done"]).default("open"),
            votes: z.number().default(0),
            tags: z.array(z.string()).default([]),
            note: z.string().nullable().optional(),
            due: z.date().optional(),
            size: z.bigint().optional(),
            icon: z.instanceof(Uint8Array).optional(),
            place: z.object({ city: z.string(), "zip-code": z.string().optional() }).optional(),
            steps: z.array(z.object({ id: z.string(), done: z.boolean(), at: z.date().optional() })).optional(),
            grid: z.array(z.array(z.int())).optional(),
          }),
          mergeRules: { tags: "SET" },
          relations: { comments: { kind: "HAS_MANY", collection: "comments", field: "issueId", onDelete: "CASCADE" } },
        },
        comments: {
          schema: z.object({ issueId: z.string(), text: z.string() }),
          relations: { issue: { kind: "BELONGS_TO", collection: "issues", field: "issueId" } },
        },
        drafts: { schema: z.object({ text: z.string(), owner: z.string() }), rowRules: [{ allow: "OWNER" }] },
        scraps: {},
      },
    },
    archive: { creators: "APP", collections: { boxes: { schema: z.object({ label: z.string() }) } } },
  },
};

/** A caller of an app's typed API, over HTTP and over one socket. */
export function appClient(url: string, appId: string, credential: string) {
  const endpoint = `${url}/apps/${appId}/graphql`;
  const headers = { authorization: `Bearer ${credential}` };
  let socket: ReturnType<typeof createClient> | undefined;
  return {
    ...typedClient(endpoint, headers),
    endpoint,
    headers,
    /** Gives a function that resolves to the root field of each result in turn. */
    overSocket(query: string, variables?: Record<string, unknown>) {
      if (!socket) onTestFinished(() => socket?.terminate());
      socket ??= createClient({
        url: endpoint.replace("http", "ws"),
        webSocketImpl: WebSocket,
        connectionParams: { headers },
        retryAttempts: 0,
        lazyCloseTimeout: 60_000,
      });
      const results = socket.iterate({ query, variables });
      return async () => {
        const { value } = await results.next().catch((failure) => {
          throw new ApiError(failure[0] ?? { message: `closed: ${failure.reason}` });
        });
        if (value.errors) throw new ApiError(value.errors[0]);
        return Object.values(value.data)[0];
      };
    },
  };
}

/** A new app, with the container "team-a", which every user may edit. */
export async function typedApp(server: TestServer, definition: object = TRACKER) {
  const app = await deployedApp(server, definition);
  const as = async (subject: string, more = {}, on = server) =>
    appClient(on.url, app.id, (await app.mint({ subject, ...more })).token);
  const ana = await as("ana");
  const owner = appClient(server.url, app.id, app.secret);
  const { id: c } = await owner.run('mutation { openContainer(alias: "team-a") { id } }');
  return { app, as, ana, c, owner };
}

export function createIssue(client, input: object, id?: string, container = "team-a") {
  const query = `mutation ($container: ID!, $id: ID, $input: IssueInput!) {
    createIssue(container: $container, id: $id, input: $input) { id _version }
  }`;
  return client.run(query, { container, id, input });
}
