import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ApolloClient, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { Client, fetchExchange } from "@urql/core";
import { cacheExchange } from "@urql/exchange-graphcache";
import { buildClientSchema, getIntrospectionQuery, printSchema } from "graphql";
import { createClient } from "graphql-ws";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { fromRoot } from "../../scripts/layout.mjs";
import { runExamples } from "../support/docs-examples.ts";
import { RunningProcess } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { appClient, createIssue, typedApp } from "./fixtures.ts";

const BOTH = `{
  team: listIssues(container: "team-a") { items { id title steps { idField done } } }
  own: listIssues(container: "~notes") { items { id title steps { idField done } } }
}`;
const RENAME = 'mutation ($id: ID!) { updateIssue(id: $id, set: { title: "renamed" }) { id title } }';

const summary = ({ team, own }) => [...team.items, ...own.items].map(({ title, steps }) => `${title} ${steps[0].done}`);

describeOnEachDatabase("GraphQL clients of an app's API", (server) => {
  /** Two containers whose records have the same id, as do the objects within them. */
  async function twins() {
    const made = await typedApp(server);
    await made.ana.run('mutation { openContainer(alias: "~notes") { id } }');
    const { id } = await createIssue(made.ana, { title: "team", steps: [{ idField: "s", done: true }] }, "i");
    await createIssue(made.ana, { title: "own", steps: [{ idField: "s", done: false }] }, "i", "~notes");
    return { ...made, id };
  }

  test("Apollo's default cache keeps containers apart, and follows mutations and subscriptions", async () => {
    const { as, ana, id } = await twins();
    const cache = new InMemoryCache();
    const apollo = new ApolloClient({ link: new HttpLink({ uri: ana.endpoint, headers: ana.headers }), cache });
    const cached = () => summary(apollo.readQuery({ query: gql(BOTH) }));
    await apollo.query({ query: gql(BOTH) });
    expect(cached()).toEqual(["team true", "own false"]);
    await apollo.mutate({ mutation: gql(RENAME), variables: { id } });
    expect(cached()).toEqual(["renamed true", "own false"]);

    const url = ana.endpoint.replace("http", "ws");
    const socket = createClient({ url, webSocketImpl: WebSocket, connectionParams: ana.headers });
    const changes = gql('subscription { workspaceChanges(container: "team-a") { issues { id title } } }');
    const live = new ApolloClient({ link: new GraphQLWsLink(socket), cache })
      .subscribe({ query: changes })
      .subscribe(() => {});
    onTestFinished(() => live.unsubscribe());
    await (await as("ben")).run(`mutation { updateIssue(id: "${id}", set: { title: "Ben's" }) { id } }`);
    await expect.poll(cached).toEqual(["Ben's true", "own false"]);
  });

  test("urql's Graphcache keeps containers apart, and follows mutations", async () => {
    const { ana, id } = await twins();
    const keys = new Proxy({}, { get: () => (object) => object.id ?? null });
    const exchanges = [cacheExchange({ keys }), fetchExchange];
    const urql = new Client({ url: ana.endpoint, fetchOptions: { headers: ana.headers }, exchanges });
    expect(summary((await urql.query(BOTH, {})).data)).toEqual(["team true", "own false"]);
    await urql.mutation(RENAME, { id });
    expect(summary(urql.readQuery(BOTH, {}).data)).toEqual(["renamed true", "own false"]);
  });
});

const USES_TYPES = `import type { ResultOf, VariablesOf } from "@graphql-typed-document-node/core";
import type { Add, Issues } from "./documents";
type Issue = ResultOf<typeof Issues>["listIssues"]["items"][number];
export const shown = (issue: Issue): [string, string | null | undefined, number] => [issue.title, issue.due, issue.comments.count];
export const least: VariablesOf<typeof Add> = { input: { title: "a" } };
// @ts-expect-error
export const untitled: VariablesOf<typeof Add> = { input: {} };
// @ts-expect-error
export const unknown: Issue["status"] = "closed";
`;

test("the examples of docs/typed-api.md run, with the server's own schema and exact generated types", async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  const { token } = (await server.request('mutation { createToken(input: { subject: "ana" }) { token } }')).createToken;
  const { url, adminKey } = server;
  const { directory } = await runExamples("docs/typed-api.md", { url, adminKey, prelude: `const token = "${token}";` });

  const { data } = await appClient(url, "default", token).raw(getIntrospectionQuery());
  expect(readFileSync(join(directory, "schema.graphql"), "utf8")).toBe(`${printSchema(buildClientSchema(data))}\n`);

  writeFileSync(join(directory, "uses-types.ts"), USES_TYPES);
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "preserve", "--lib", "es2022"];
  const tsc = [fromRoot("node_modules/typescript/bin/tsc"), ...flags, "uses-types.ts"];
  expect(await new RunningProcess(process.execPath, tsc, { cwd: directory }).finished).toMatchObject({
    stdout: "",
    code: 0,
  });
}, 180_000);
