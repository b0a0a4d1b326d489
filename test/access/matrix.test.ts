import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { ENTRIES_COLLECTION } from "../../src/core/model.ts";
import { createSchema } from "../../src/server/graphql/schema.ts";
import { deployer } from "../deploys/fixtures.ts";
import { startServer } from "../support/server.ts";
import { actor, admin, newApp } from "./fixtures.ts";
import { CANARY, ROWS, type Row } from "./root-fields.ts";

const schema = createSchema();

const ROLES = ["NONE", "VIEWER", "EDITOR", "OWNER"];
const MEETS = {
  ANYONE: ["ADMIN", "APP", "USER", "NARROWED", "PUBLIC"],
  MEMBER: ["ADMIN", "APP", "USER"],
  USER: ["USER"],
  SECRET: ["ADMIN", "APP"],
  ADMIN: ["ADMIN"],
  APP_KEY: ["PUBLIC"],
};

/** `blind` callers have a role, but row rules or a limited grant hide the contents from them. */
const CALLERS = {
  nobody: { kind: "INVALID" },
  wrongSecret: { kind: "INVALID" },
  expired: { kind: "INVALID" },
  revoked: { kind: "INVALID" },
  visitor: { kind: "PUBLIC", role: "NONE" },
  anonymousUser: { kind: "USER", role: "NONE" },
  stranger: { kind: "USER", role: "NONE" },
  otherApp: { kind: "APP", role: "NONE" },
  otherAppsNamesake: { kind: "USER", role: "NONE" },
  ownerNarrowedElsewhere: { kind: "NARROWED", role: "NONE" },
  ownerNarrowedToViewer: { kind: "NARROWED", role: "VIEWER" },
  viewer: { kind: "USER", role: "VIEWER" },
  editorOutsideTheRules: { kind: "USER", role: "EDITOR", blind: true },
  editorOfAnotherCollection: { kind: "USER", role: "EDITOR", blind: true },
  editor: { kind: "USER", role: "EDITOR" },
  owner: { kind: "USER", role: "OWNER" },
  partnerApp: { kind: "APP", role: "OWNER" },
  secret: { kind: "APP", role: "OWNER" },
  standIn: { kind: "APP", role: "OWNER" },
  admin: { kind: "ADMIN", role: "OWNER" },
};

const TRUSTED = [{ allow: "GROUPS", groups: ["trusted"] }];
const CODE = {
  version: 1,
  templates: {
    team: {
      collections: { notes: { rowRules: TRUSTED } },
      mutators: { touch: (tx, mark) => tx.collection("notes").update("seed", { mark }) },
    },
  },
  functions: {
    peek: { callers: "PUBLIC", run: async ({ open }, c) => (await open("team", c)).collection("notes").get("seed") },
  },
};

let server;
let app;
let clients;
beforeAll(async () => {
  server = await startServer();
  app = await newApp(server);
  await app.updateApp({ anonymousSignIn: true, accounts: true });
  await deployer(server, app.secret)(CODE);
  vi.spyOn(server.services.deployments, "codeOf").mockImplementation((id) => (id === app.id ? CODE : undefined));
  const otherApp = await newApp(server);
  const trusted = (subject: string, more = {}) => app.user(subject, { groups: ["trusted"], ...more });
  const tokenFrom = async (caller, field: string) =>
    actor(server, (await caller.call(`mutation { ${field} { token } }`)).token);
  clients = {
    nobody: actor(server, {}),
    wrongSecret: actor(server, `${app.secret}x`),
    expired: await trusted("owner", { ttlSeconds: 1 }),
    revoked: await trusted("owner"),
    visitor: app.visitor,
    anonymousUser: await tokenFrom(app.visitor, `signInAnonymously(secret: "${crypto.randomUUID()}")`),
    stranger: await trusted("stranger"),
    otherApp,
    otherAppsNamesake: await otherApp.user("owner", { groups: ["trusted"] }),
    ownerNarrowedElsewhere: await trusted("owner", {
      containers: [{ container: await app.newContainer(), role: "OWNER" }],
    }),
    ownerNarrowedToViewer: await trusted("owner", { containers: [{ container: "current", role: "VIEWER" }] }),
    viewer: await trusted("viewer"),
    editorOutsideTheRules: await app.user("editor"),
    editorOfAnotherCollection: await trusted("limited"),
    editor: await trusted("editor"),
    owner: await trusted("owner"),
    partnerApp: await newApp(server),
    secret: app,
    standIn: await tokenFrom(admin(server), `createAppToken(app: "${app.id}")`),
    admin: admin(server),
  };
  await app.revoke(clients.revoked.id);
  await vi.waitUntil(() => Date.now() > clients.expired.expiresAt, 30_000);
});
afterAll(() => server.close());

/** A shared container that holds the canary, and a spare app. */
async function newWorld({ kind = "RECORDS", call, deleted, templated }: Row) {
  await app.raw('mutation { deleteContainer(container: "current") }');
  const c = await app.newContainer({
    alias: "current",
    kind,
    template: templated ? "team" : null,
    syncSettings: { historyTtlSeconds: 3600 },
  });
  const grants = [
    { kind: "SUBJECT", id: "viewer", role: "VIEWER" },
    { kind: "SUBJECT", id: "editor", role: "EDITOR" },
    { kind: "SUBJECT", id: "owner", role: "OWNER" },
    { kind: "SUBJECT", id: "limited", role: "EDITOR", collections: ["other"] },
    { kind: "APP", id: clients.partnerApp.id, role: "OWNER" },
  ];
  const { access, sync } = server.services;
  await sync.containers.reconfigure(access.systemCaller(app.id), c, "OWNER", ({ config }) => ({
    config: { ...config, grants },
  }));
  const collection = kind === "KEY_VALUE" ? ENTRIES_COLLECTION : "notes";
  if (kind !== "FILES" && !templated) await app.setRules(c, TRUSTED, collection);

  const cursors = {};
  for (const name of call.includes("$cursor") ? Object.keys(CALLERS) : []) {
    cursors[name] = (await clients[name].page(c).catch(() => app.page(c))).cursor;
  }
  if (kind === "FILES")
    await app.request(`mutation { createFolder(container: "${c}", path: "seed/${CANARY}") { id } }`);
  else
    await app.commit(c, {
      op: "CREATE",
      collection,
      id: "seed",
      set: kind === "RECORDS" ? { text: CANARY } : { value: CANARY },
    });
  if (deleted) await app.remove(c, "seed");
  return { c, cursors, app: call.includes("$app") ? (await newApp(server)).id : undefined };
}

async function stateOf({ c, app }) {
  const container = await server.services.sync.containers.byId(c);
  return {
    revision: container?.revision,
    settings: container?.configVersion,
    app: server.services.access.apps.get(app),
  };
}

/** The first event or error, as a query's answer. */
async function firstEvent(client, document: string, { silent }: Row) {
  const { waiters } = server.services.sync;
  await expect.poll(() => waiters.all.size, { interval: 5 }).toBe(0);
  const events = client.subscribe(document);
  let answer;
  events.next().then(
    (event) => (answer ??= { data: { event } }),
    ({ code, message }) =>
      (answer ??= { errors: [{ message, extensions: { code: code ?? /closed: (\w+)/.exec(message)[1] } }] }),
  );
  await expect.poll(() => answer !== undefined || (silent && waiters.all.size > 0), { interval: 5 }).toBe(true);
  answer ??= { data: { event: "waiting" } };
  await events.close();
  return answer;
}

function outcomeOf({ data, errors }): string {
  if (errors) return errors[0].extensions.code;
  const [value] = Object.values(data);
  return value === null ? "null" : (value[0]?.error?.code ?? "ok");
}

function expectedOf(row: Row, name: string): unknown {
  const { kind, role, blind } = CALLERS[name];
  if (row.except?.[name]) return row.except[name];
  if (kind === "INVALID") return "UNAUTHENTICATED";
  if (row.needs in MEETS) return MEETS[row.needs].includes(kind) ? (row.instead ?? "ok") : "FORBIDDEN";
  if (role === "NONE") return row.hidden ?? "NOT_FOUND";
  if (ROLES.indexOf(role) < ROLES.indexOf(row.needs)) return "FORBIDDEN";
  return blind ? expect.stringMatching(/^(ok|null|FORBIDDEN|NOT_FOUND)$/) : "ok";
}

test("every root field has a row, and every row a field", () => {
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const fields = roots.flatMap((root) =>
    Object.keys(root.getFields()).map((field) => `${root.name.toLowerCase()} ${field}`),
  );
  expect(Object.keys(ROWS).sort()).toEqual(fields.sort());
});

test.each(Object.entries(ROWS))("%s answers each kind of caller as its row says", async (field, row) => {
  const [operation, fieldName] = field.split(" ");
  let world = await newWorld(row);
  for (const [name, { blind }] of Object.entries(CALLERS)) {
    // Files cannot have row rules.
    if (name === "editorOutsideTheRules" && row.kind === "FILES") continue;
    const values = { ...world, cursor: world.cursors[name], n: crypto.randomUUID() };
    const document = `${operation} { ${fieldName} ${row.call.replace(/\$(\w+)/g, (_, key) => JSON.stringify(values[key]))} }`;
    const before = await stateOf(world);
    const answer = await (operation === "subscription"
      ? firstEvent(clients[name], document, row)
      : clients[name].raw(document));
    const shown = JSON.stringify(answer);
    const outcome = outcomeOf(answer);

    expect(outcome, `${name} got ${shown}`).toEqual(expectedOf(row, name));
    const allowed = outcome === "ok" && (!blind || row.changesOwnGrant === true);
    if (!allowed || row.reveals) expect(shown.includes(CANARY), `${name} got ${shown}`).toBe(allowed);
    if (!allowed) expect(await stateOf(world), `${name} changed something`).toEqual(before);
    if (CALLERS[name].role === "NONE" && outcome === "ok") expect(shown).not.toContain(world.c);
    if (allowed && row.consumes) world = await newWorld(row);
  }
});
