import { once } from "node:events";
import { get } from "node:http";
import { createInterface } from "node:readline";
import { httpClient } from "../../lib/http-client.mjs";
import { readAllPages } from "../../lib/paging.mjs";
import { startServerProcess } from "../../lib/server-process.mjs";

export const name = "pouchdb";

const toDoc = ({ id, ...fields }) => ({ _id: id, ...fields });
const toRecord = ({ id, doc }) => Object.assign(doc, { id });

export async function start({ dir, cors }) {
  const server = await startServerProcess(new URL("server.mjs", import.meta.url), dir, cors ? { CORS: "1" } : {});
  const http = httpClient(server.url);
  await http.put("/bench", {});
  http.close();
  return server;
}

export function connect(server) {
  const database = `${server.url}/bench`;
  const http = httpClient(database);
  let feed;

  async function bulkDocs(docs) {
    const rejected = (await http.post("/_bulk_docs", { docs })).find((result) => !result.ok);
    if (rejected) throw new Error(`_bulk_docs: ${JSON.stringify(rejected)}`);
  }

  async function fetchPage(since, limit) {
    const page = await http.get(`/_changes?include_docs=true&since=${since}&limit=${limit}`);
    return { records: page.results.map(toRecord), mark: page.last_seq };
  }

  return {
    write: (record) => bulkDocs([toDoc(record)]),
    writeBatch: (records) => bulkDocs(records.map(toDoc)),
    async updateBatch(records) {
      const { rows } = await http.post("/_all_docs", { keys: records.map(({ id }) => id) });
      await bulkDocs(records.map((record, i) => ({ ...toDoc(record), _rev: rows[i].value.rev })));
    },
    fullSync: () => readAllPages(fetchPage, 0),
    delta: (mark) => readAllPages(fetchPage, mark),
    async subscribe(onRecord) {
      feed = get(`${database}/_changes?feed=continuous&include_docs=true&since=now`, { agent: false }, (response) => {
        createInterface({ input: response })
          .on("line", (line) => line && onRecord(toRecord(JSON.parse(line))))
          .on("error", (error) => {
            if (feed) throw error;
          });
      });
      // The response headers only arrive with the first change or heartbeat.
      await once(feed, "finish");
    },
    close() {
      feed?.destroy();
      feed = undefined;
      http.close();
    },
  };
}
