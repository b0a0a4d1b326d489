import { expect } from "vitest";
import type { TestServer } from "../support/server.ts";

export const refusal = (promise: Promise<unknown>) =>
  promise.then(
    (answer) => expect.unreachable(`Expected a refusal; got ${JSON.stringify(answer)}`),
    (error) => error,
  );

export const codeOf = async (promise: Promise<unknown>) => (await refusal(promise)).code;

export const CHANGES = `subscription ($c: ID!, $cursor: String) {
  changes(container: $c, cursor: $cursor) { items { id data } evicted { id } cursor }
}`;
const PAGE = "items { collection id data _deleted } evicted { collection id } cursor hasMore";

/** A raw client with the calls that these tests keep making. */
export function actor(server: Pick<TestServer, "as">, credential: string | Record<string, string>) {
  const api = server.as(credential);
  const call = async (query: string, variables?: object) => Object.values(await api.request(query, variables))[0];
  const commit = async (c: string, ...changes: object[]) => {
    const query = `mutation ($c: ID!, $changes: [Change!]!) {
      commit(container: $c, changes: $changes) { results { record { id data _version } conflicts { field kept lost } } }
    }`;
    return (await call(query, { c, changes: changes.map((change) => ({ collection: "notes", ...change })) })).results;
  };
  return {
    ...api,
    call,
    commit,
    viewer: () => call("{ viewer { appId subject groups kind syncEnabled } }"),
    open: async (alias: string) =>
      (await call("mutation ($alias: String) { openContainer(input: { alias: $alias }) { id } }", { alias })).id,
    role: async (c: string) =>
      (await call("query ($c: ID!) { container(container: $c) { role } }", { c }))?.role ?? "NONE",
    list: async () => (await call("{ containers { items { id } } }")).items.map(({ id }) => id),
    setRole: (c: string, kind: string, id: string | null, role: string, collections?: string[]) =>
      call(
        `mutation ($c: ID!, $principal: PrincipalInput!, $role: Role!, $collections: [String!]) {
          setRole(container: $c, principal: $principal, role: $role, collections: $collections) { role }
        }`,
        { c, principal: { kind, id }, role, collections },
      ),
    setRules: (c: string, rowRules: object[], collection = "notes", more = {}) =>
      call(
        `mutation ($c: ID!, $collection: String!, $input: CollectionInput!) {
          configureCollection(container: $c, collection: $collection, input: $input) { name }
        }`,
        { c, collection, input: { rowRules, ...more } },
      ),
    create: async (c: string, id: string, set = {}) => (await commit(c, { op: "CREATE", id, set }))[0].record,
    update: async (c: string, id: string, set: object) => (await commit(c, { op: "UPDATE", id, set }))[0].record,
    remove: (c: string, id: string) => commit(c, { op: "DELETE", id }),
    get: async (c: string, id: string, collection = "notes") => {
      const query =
        "query ($c: ID!, $collection: String!, $id: ID!) { record(container: $c, collection: $collection, id: $id) { data } }";
      return (await call(query, { c, collection, id }))?.data;
    },
    /** One page: of a base sync, or of a delta if there is a cursor. */
    page: (c: string, cursor?: string, more: { limit?: number; scope?: object[] } = {}) =>
      call(
        `query ($c: ID!, $cursor: String${cursor ? "!" : ""}, $limit: Int, $scope: [Scope!]) {
          ${cursor ? "deltaSync" : "baseSync"}(container: $c, cursor: $cursor, limit: $limit, scope: $scope) { ${PAGE} }
        }`,
        { c, cursor, ...more },
      ),
    updateApp: (input: object, id?: string) =>
      call(
        "mutation ($id: ID, $input: AppInput!) { updateApp(id: $id, input: $input) { name allowedOrigins limits } }",
        { id, input },
      ),
    mint: (input: object) =>
      call("mutation ($input: TokenInput!) { createToken(input: $input) { id token expiresAt } }", { input }),
    revoke: (id: string) => call("mutation ($id: ID!) { revokeToken(id: $id) }", { id }),
  };
}

export const admin = (server: TestServer) => actor(server, server.adminKey);

/** A new app, as a client that holds its secret. */
export async function newApp(server: TestServer) {
  const created = await admin(server).call('mutation { createApp(name: "Test") { id key secret } }');
  const app = actor(server, created.secret);
  return {
    ...app,
    ...created,
    visitor: actor(server, { "x-api-key": created.key }),
    async user(subject: string, more = {}) {
      const minted = await app.mint({ subject, ...more });
      return { ...actor(server, minted.token), ...minted };
    },
  };
}

export const idsOf = (records: { id: string }[]) => records.map(({ id }) => id).sort();
