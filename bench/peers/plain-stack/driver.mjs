import { dataOf, subscribe } from "../../lib/graphql.mjs";
import { httpClient } from "../../lib/http-client.mjs";
import { readAllPages } from "../../lib/paging.mjs";
import { startServerProcess } from "../../lib/server-process.mjs";

export const name = "plain-stack";

const FIELDS = "{ id owner title body done version }";
const CREATE = "mutation ($records: [RecordInput!]!) { create(records: $records) }";
const UPDATE = "mutation ($records: [RecordInput!]!) { update(records: $records) }";
const CHANGES = `query ($since: Int!, $limit: Int!) { changes(since: $since, limit: $limit) { mark records ${FIELDS} } }`;
const CHANGED = `subscription { changed ${FIELDS} }`;

export const start = ({ dir }) => startServerProcess(new URL("server.mjs", import.meta.url), dir);

export function connect(server) {
  const http = httpClient(server.url);
  const execute = async (query, variables) => dataOf(await http.post("/graphql", { query, variables }));
  const fetchPage = async (since, limit) => (await execute(CHANGES, { since, limit })).changes;
  let live;
  return {
    write: (record) => execute(CREATE, { records: [record] }),
    writeBatch: (records) => execute(CREATE, { records }),
    updateBatch: (records) => execute(UPDATE, { records }),
    fullSync: () => readAllPages(fetchPage, 0),
    delta: (mark) => readAllPages(fetchPage, mark),
    async subscribe(onRecord) {
      live = await subscribe(`${server.wsUrl}/graphql`, {}, { query: CHANGED }, ({ changed }) => onRecord(changed));
    },
    close() {
      live?.terminate();
      http.close();
    },
  };
}
