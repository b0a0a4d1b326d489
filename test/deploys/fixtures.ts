import { expect, vi } from "vitest";
import { z } from "zod";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { actor, newApp } from "../access/fixtures.ts";
import type { TestServer } from "../support/server.ts";

const DEPLOY = `mutation ($declarations: JSON!, $dryRun: Boolean, $confirmed: Boolean, $expectedGeneration: Count) {
  deploy(declarations: $declarations, dryRun: $dryRun, confirmed: $confirmed, expectedGeneration: $expectedGeneration) {
    applied needsConfirmation generation differences { place text opensAccess mayRefuseData }
  }
}`;

export const PUSH = `mutation ($c: ID!, $device: ID!, $commits: [DeviceCommit!]!) {
  push(container: $c, deviceId: $device, commits: $commits) {
    sequence error { code message record { data } } results { record { data _version } conflicts { field kept lost } }
  }
}`;

/** A definition with one template, "team", whose collection "notes" is as given. */
export function withNotes(notes: object, template: object = {}, app: object = {}) {
  const grants = [{ to: "USERS", role: "EDITOR" }];
  return {
    version: 1,
    templates: { team: { aliases: ["~notes", "team-*"], grants, collections: { notes }, ...template } },
    ...app,
  };
}

export const VERSION_1 = withNotes(
  {
    schema: z.strictObject({ name: z.string(), labels: z.array(z.string()), votes: z.number(), by: z.string() }),
    mergeRules: { labels: "SET" },
    indexes: [{ fields: ["name"], unique: true }],
  },
  { syncSettings: { historyTtlSeconds: 3600 } },
);

/** Renames two fields, and adds a required one. */
export const VERSION_2 = withNotes(
  {
    schema: z.strictObject({
      title: z.string(),
      tags: z.array(z.string()),
      votes: z.number(),
      by: z.string(),
      priority: z.number(),
    }),
    mergeRules: { tags: "SET" },
    indexes: [{ fields: ["title"], unique: true }],
  },
  { syncSettings: { historyTtlSeconds: 3600 } },
  {
    version: 2,
    migrations: {
      2: [
        { collection: "notes", rename: "name", to: "title" },
        { collection: "notes", rename: "labels", to: "tags" },
        { collection: "notes", add: "priority", default: 3 },
      ],
    },
  },
);

export function deployer(server: TestServer, secret: string) {
  const client = actor(server, secret);
  return async (definition: object, options: object = { confirmed: true }) =>
    client.call(DEPLOY, { declarations: (await declareApp(definition)).declarations, ...options });
}

/** A new app, with this definition deployed if there is one. */
export async function deployedApp(server: TestServer, definition?: object) {
  const app = await newApp(server);
  const deploy = deployer(server, app.secret);
  if (definition) await deploy(definition);
  return {
    ...app,
    deploy,
    /** A user who states this version of the app. */
    async userAt(subject: string, version: number | string, on = server) {
      const { token } = await app.mint({ subject });
      return actor(on, { authorization: `Bearer ${token}`, "x-app-version": String(version) });
    },
    caughtUp: () =>
      vi.waitFor(
        async () => expect(await app.call("{ deployment { catchingUp } }")).toEqual({ catchingUp: false }),
        30_000,
      ),
  };
}

/** Keeps the background work from starting, so that a test sees the time before it. Returns the way to run it. */
export function holdCatchUp(server: TestServer) {
  const held = vi.spyOn(server.services.sync.catchUp, "container").mockResolvedValue(false);
  return async () => {
    held.mockRestore();
    await server.services.sync.catchUp.sweep();
  };
}

export async function query(client, c: string, more: object = {}) {
  const text = `query ($c: ID!, $filter: Filter, $sort: [Sort!]) {
    records(container: $c, collection: "notes", filter: $filter, sort: $sort, first: 1000) { items { id data } }
  }`;
  return (await client.call(text, { c, ...more })).items;
}

export const stored = (server: TestServer, table: string, c: string) =>
  server.services.store.all(`SELECT * FROM "${table}" WHERE "container" = $1`, [c]);
