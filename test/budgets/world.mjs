// The apps, users and data that greedy callers work on. It is plain data, so it can be sent to a worker.
import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { times } from "./greedy-caller.mjs";

export const COMMIT =
  "mutation ($c: ID!, $changes: [Change!]!) { commit(container: $c, changes: $changes) { revision } }";
export const CONFIGURE = `mutation ($c: ID!, $input: CollectionInput!) {
  configureCollection(container: $c, collection: "c", input: $input) { name } }`;
export const DEPLOY = `mutation ($declarations: JSON!, $dryRun: Boolean) {
  deploy(declarations: $declarations, dryRun: $dryRun, confirmed: true) { applied } }`;
/** The greedy app is the default one, and its server must be started with these. */
export const SERVE_ARGS = ["--app", fileURLToPath(new URL("app.mjs", import.meta.url))];
export const TYPED_PATH = "/apps/default/graphql";
export const MEGABYTE = "x".repeat(1_000_000);
/** Parsed, it takes twenty times the memory of its text. */
export const SWARM = times(300_000, () => ({}));
export const LARGE_RECORDS = 20;
const SDL = "type Note @model @auth(rules: [{ allow: private }]) { id: ID! n: Int text: String }";

export const upsert = (id, set, collection = "c") => ({ op: "UPSERT", collection, id: `${id}`, set });

export const declarationsOf = (collections) => ({ version: 1, templates: { plain: { collections } } });

export function clientOf(url, credential) {
  return async (query, variables, path = "/graphql") => {
    const headers = { authorization: `Bearer ${credential}`, "content-type": "application/json" };
    const response = await fetch(url + path, { method: "POST", headers, body: JSON.stringify({ query, variables }) });
    const { data, errors } = await response.json();
    if (errors) throw Object.assign(new Error(errors[0].message), errors[0].extensions);
    return Object.values(data)[0];
  };
}

async function newApp({ url, adminKey }, name, userCount) {
  const { secret } = await clientOf(url, adminKey)("mutation ($name: String!) { createApp(name: $name) { secret } }", {
    name,
  });
  return { secret, ...(await usersOf(url, secret, userCount)) };
}

async function usersOf(url, secret, userCount) {
  const ask = clientOf(url, secret);
  const tokens = [];
  for (const subject of times(userCount, (at) => `user-${at}`)) {
    tokens.push(
      (await ask("mutation ($input: TokenInput!) { createToken(input: $input) { token } }", { input: { subject } }))
        .token,
    );
  }
  async function newContainer(input = {}) {
    const { id } = await ask("mutation ($input: CreateContainerInput!) { createContainer(input: $input) { id } }", {
      input,
    });
    for (const at of tokens.keys()) {
      await ask(
        `mutation { setRole(container: "${id}", principal: { kind: SUBJECT, id: "user-${at}" }, role: OWNER) { id } }`,
      );
    }
    return id;
  }
  return { ask, tokens, newContainer };
}

/** A user of an app of its own, who only makes small writes. */
export async function quietApp(server) {
  const { tokens, newContainer } = await newApp(server, "quiet", 1);
  return { token: tokens[0], container: await newContainer() };
}

export async function greedyApp(server, { records, users }) {
  const { url } = server;
  const { ask, tokens, newContainer } = await usersOf(url, server.adminKey, users);
  const world = {
    url,
    tokens,
    records,
    many: await newContainer({ syncSettings: { badging: true } }),
    large: await newContainer({ syncSettings: { historyTtlSeconds: 3600 } }),
    busy: await newContainer(),
    scratch: await newContainer(),
    entries: await newContainer({ kind: "KEY_VALUE" }),
    files: await newContainer({ kind: "FILES" }),
    models: await newContainer(),
  };
  for (let start = 0; start < records; start += 1000) {
    const changes = times(1000, (at) => upsert(start + at, { n: start + at, parent: "0", text: "x".repeat(2000) }));
    await ask(COMMIT, { c: world.many, changes });
  }
  const relations = [{ name: "children", kind: "HAS_MANY", collection: "c", field: "parent" }];
  await ask(CONFIGURE, { c: world.many, input: { relations } });
  for (let at = 0; at < LARGE_RECORDS; at++) {
    await ask(COMMIT, { c: world.large, changes: [upsert(at, { n: at, value: at === 1 ? SWARM : MEGABYTE })] });
  }
  await ask('mutation ($c: ID!, $v: JSON) { setEntry(container: $c, key: "0", value: $v) { key } }', {
    c: world.entries,
    v: SWARM,
  });

  const models = await ask("mutation ($c: ID!, $sdl: String!) { setModels(container: $c, sdl: $sdl) { path } }", {
    c: world.models,
    sdl: SDL,
  });
  const notes = times(8, (at) => upsert(at, { n: at, text: MEGABYTE }, "Note"));
  await ask(COMMIT, { c: world.models, changes: notes });
  const headers = { authorization: `Bearer ${tokens[0]}` };
  const stored = await fetch(`${url}/files/${world.files}/film`, {
    method: "PUT",
    headers,
    body: randomBytes(16_000_000),
  });
  if (!stored.ok) throw new Error(await stored.text());
  const { contentHash } = await stored.json();
  const list = await (await fetch(`${url}/blocks/${world.files}/lists/${contentHash}`, { headers })).text();
  return {
    ...world,
    ...(await templatedContainers(ask, records, users)),
    modelsPath: models.path,
    filmBlocks: list.match(/[0-9a-f]{64}/g),
    attached: await containerWithAttachments(url, ask, await newContainer(), headers),
    deployerSecret: await deployingApp(server),
  };
}

async function createFrom(ask, template) {
  return (await ask(`mutation { createContainer(input: { template: "${template}" }) { id } }`)).id;
}

/** `team` has many issues under one project, and `heavy` a few large ones. */
async function templatedContainers(ask, records, users) {
  const members = times(users, (at) => `user-${at}`);
  const [team, heavy] = [await createFrom(ask, "workspace"), await createFrom(ask, "workspace")];
  const issue = (id, fields) => upsert(id, { projectId: "p", n: 0, ...fields }, "issues");
  for (const c of [team, heavy]) {
    await ask(COMMIT, { c, changes: ["p", "added"].map((id) => upsert(id, { members }, "projects")) });
  }
  for (let start = 0; start < records; start += 1000) {
    const changes = times(1000, (at) => issue(start + at, { n: start + at, text: "x".repeat(100) }));
    await ask(COMMIT, { c: team, changes });
  }
  const plans = times(4, (at) => issue(at, { plan: { steps: SWARM.slice(200_000) } }));
  await ask(COMMIT, { c: heavy, changes: [...plans, issue("text", { text: MEGABYTE })] });
  return { team, heavy, members };
}

async function containerWithAttachments(url, ask, container, headers) {
  await ask(CONFIGURE, { c: container, input: { attachments: true } });
  await ask(COMMIT, { c: container, changes: times(1000, (at) => upsert(at, {})) });
  for (let at = 0; at < 10; at++) {
    const body = randomBytes(at === 0 ? 4_000_000 : 10);
    const stored = await fetch(`${url}/files/${container}/${at}?collection=c&record=0`, {
      method: "PUT",
      headers,
      body,
    });
    if (!stored.ok) throw new Error(await stored.text());
  }
  return container;
}

/** An app of its own, so that its deploys leave the greedy app's definition alone. Resolves to its secret. */
async function deployingApp(server) {
  const { ask, secret } = await newApp(server, "deploying", 0);
  await ask(DEPLOY, { declarations: declarationsOf({ c: {} }) });
  await ask(COMMIT, { c: await createFrom(ask, "plain"), changes: times(2000, (n) => upsert(n, { n })) });
  return secret;
}
