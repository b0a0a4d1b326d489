// A container, with the query API as plain functions.
import { vi } from "vitest";
import { Readers } from "../../src/server/features/query/reading/reader.ts";
import type { TestServer } from "../support/server.ts";

const RECORDS = `query ($container: ID!, $collection: String!, $filter: Filter, $sort: [Sort!], $skip: Int, $first: Int,
  $after: String, $count: Boolean = false) {
  records(container: $container, collection: $collection, filter: $filter, sort: $sort, skip: $skip, first: $first, after: $after) {
    items { id data } cursor hasMore count @include(if: $count)
  }
}`;
const AGGREGATE = `query ($container: ID!, $collection: String!, $filter: Filter, $groupBy: [String!], $field: String) {
  aggregate(container: $container, collection: $collection, filter: $filter, groupBy: $groupBy, field: $field) {
    group count sum min max avg
  }
}`;
const COMMIT = `mutation ($container: ID!, $changes: [Change!]!) {
  commit(container: $container, changes: $changes) { revision }
}`;
const CONFIGURE = `mutation ($container: ID!, $collection: String!, $input: CollectionInput!) {
  configureCollection(container: $container, collection: $collection, input: $input) { name }
}`;
const DELETE = `mutation ($container: ID!, $collection: String!, $filter: Filter!) {
  deleteRecords(container: $container, collection: $collection, filter: $filter)
}`;

export const idsOf = ({ items }) => items.map(({ id }) => id);

function apiOf(client: Pick<TestServer, "request">, container: string) {
  const send = async (query: string, variables = {}) =>
    Object.values(await client.request(query, { container, ...variables }))[0];
  const commit = async (...changes) => (await send(COMMIT, { changes })).revision;
  const records = (collection: string, args = {}) => send(RECORDS, { collection, ...args });
  return {
    container,
    send,
    commit,
    records,
    ids: async (collection: string, args = {}) => idsOf(await records(collection, args)),
    aggregate: (collection: string, args = {}) => send(AGGREGATE, { collection, ...args }),
    configure: (collection: string, input: object) => send(CONFIGURE, { collection, input }),
    deleteAll: (collection: string, filter: object) => send(DELETE, { collection, filter }),
    /** Upserts records, given by id. */
    put: (collection: string, byId: object) =>
      commit(...Object.entries(byId).map(([id, set]) => ({ op: "UPSERT", collection, id, set }))),
    remove: (collection: string, ...ids: string[]) => commit(...ids.map((id) => ({ op: "DELETE", collection, id }))),
  };
}

export async function newLibrary(server: TestServer) {
  const container = await server.newContainer();
  return {
    ...apiOf(server, container),
    /** The same container, as a user with a role in it. */
    async as(subject: string, role = "EDITOR") {
      const { createToken } = await server.request(
        `mutation ($container: ID!, $subject: ID!, $role: Role!) {
          setRole(container: $container, principal: { kind: SUBJECT, id: $subject }, role: $role) { id }
          createToken(input: { subject: $subject }) { token }
        }`,
        { container, subject, role },
      );
      return apiOf(server.as(createToken.token), container);
    },
  };
}

export const idAt = (n: number) => `r${String(n).padStart(5, "0")}`;

export const numbered = (count: number, dataAt: (n: number) => object) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [idAt(n), dataAt(n)]));

/** The statements that queries make during `work`, and the rows that they read. A restarted query counts once. */
export async function costOf(work: () => Promise<unknown>) {
  const { read } = Readers.prototype;
  const runs: { statements: number; rows: number }[] = [];
  const spy = vi.spyOn(Readers.prototype, "read").mockImplementation(function (opened, charged, query) {
    const at = runs.push({ statements: 0, rows: 0 }) - 1;
    return read.call(this, opened, charged, (reader) => {
      const run = { statements: 0, rows: 0 };
      runs[at] = run;
      const all = reader.tx.all.bind(reader.tx);
      reader.tx.all = async (text, params) => {
        const rows = await all(text, params);
        run.statements++;
        run.rows += rows.length;
        return rows;
      };
      return query(reader);
    });
  });
  await work().finally(() => spy.mockRestore());
  const total = (part: "statements" | "rows") => runs.reduce((sum, run) => sum + run[part], 0);
  return { statements: total("statements"), rows: total("rows") };
}
