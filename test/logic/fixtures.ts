import { vi } from "vitest";
import { z } from "zod";
import { newId } from "../../src/core/ids.ts";
import { actor, admin } from "../access/fixtures.ts";
import type { TestServer } from "../support/server.ts";

const OUTCOME =
  "sequence revision value error { code message record { data } } results { record { collection id data } }";

/** What the mutator `run`, its server twin `runAsApp` and the function `run` do. Each test sets its own. */
export const script: { run?: (context: any, args: any) => unknown } = {};

export const SHOP = {
  version: 1,
  templates: {
    shop: {
      grants: [{ to: "USERS", role: "EDITOR" }],
      syncSettings: { historyTtlSeconds: 3600 },
      collections: {
        notes: {
          relations: { orders: { kind: "HAS_MANY", collection: "orders", field: "note", onDelete: "CASCADE" } },
        },
        issues: {
          schema: z.object({ title: z.string().trim(), number: z.number(), at: z.date().default(() => new Date()) }),
          indexes: [{ fields: ["number"], unique: true }],
        },
        stock: { mutatorsOnly: true },
        orders: {
          mutatorsOnly: true,
          relations: { about: { kind: "BELONGS_TO", collection: "notes", field: "note" } },
        },
        secrets: { rowRules: [{ allow: "OWNER" }], indexes: [{ fields: ["code"], unique: true }] },
      },
      mutators: {
        createIssue: {
          args: z.object({ title: z.string() }),
          returns: z.number(),
          async run(tx, { title }) {
            const [last] = await tx.collection("issues").find({ sort: { number: "desc" }, limit: 1 });
            return (await tx.collection("issues").create({ title, number: (last?.number ?? 0) + 1 })).number;
          },
        },
        async sell(tx, { item }) {
          const { left } = await tx.collection("stock").get(item);
          if (left < 1) throw new Error("Sold out.");
          await tx.collection("stock").update(item, { left: left - 1 });
          await tx.collection("orders").create({ item, at: tx.now() });
        },
        run: (tx, args) => script.run(tx, args),
        runAsApp: { run() {}, server: (tx, args) => script.run(tx, args) },
      },
    },
  },
  functions: { run: { run: (context, args) => script.run(context, args) } },
};

export const callOf = (name: string, args?: unknown, more = {}) => ({ name, args, seed: newId(), time: 1000, ...more });

export function withCalls(client: ReturnType<typeof actor>) {
  return {
    ...client,
    mutate: (c: string, name: string, args?: unknown) =>
      client.call(
        `mutation ($c: ID!, $name: String!, $args: JSON) {
          callMutator(container: $c, name: $name, args: $args) { value revision results { record { collection id data } } }
        }`,
        { c, name, args },
      ),
    invoke: (name: string, args?: unknown) =>
      client.call("mutation ($name: String!, $args: JSON) { callFunction(name: $name, args: $args) }", { name, args }),
    /** Pushes calls, numbered from `first`. */
    push: (c: string, device: string, calls: { appVersion?: number }[], first = 1) =>
      client.call(
        `mutation ($c: ID!, $device: ID!, $commits: [DeviceCommit!]!) {
          push(container: $c, deviceId: $device, commits: $commits) { ${OUTCOME} }
        }`,
        {
          c,
          device,
          commits: calls.map(({ appVersion, ...call }, at) => ({
            sequence: first + at,
            changes: [],
            call,
            appVersion,
          })),
        },
      ),
    all: async (c: string, collection: string) =>
      (
        await client.call(
          "query ($c: ID!, $of: String!) { records(container: $c, collection: $of, first: 1000) { items { id data } } }",
          { c, of: collection },
        )
      ).items.map(({ id, data }) => ({ id, ...data })),
  };
}

/** A user of the default app. */
export async function userOf(server: TestServer, subject: string, more = {}, headers = {}) {
  const { token } = await admin(server).mint({ subject, ...more });
  return withCalls(actor(server, { authorization: `Bearer ${token}`, ...headers }));
}

let users = 0;

/** A new container, its app, and two users whom no earlier test has charged. */
export async function newShop(server: TestServer) {
  const app = withCalls(admin(server));
  const c = await app.newContainer({ template: "shop" });
  const [annId, bobId] = [`ann${++users}`, `bob${users}`];
  return { app, c, annId, bobId, ann: await userOf(server, annId), bob: await userOf(server, bobId) };
}

export function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

/** Gives all that the server has since logged at a level, as text. */
export function watchLog(server: TestServer, level = "error") {
  const spy = vi.spyOn(server.services.logger, level).mockClear();
  return () =>
    spy.mock.calls.map(([fields, text]) => `${text ?? fields} ${fields.stack ?? fields.err?.stack}`).join("\n");
}
