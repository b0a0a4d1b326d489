// No auth, validation or GraphQL: only durable storage, a change feed and a broadcast.
import { createServer } from "node:http";
import Database from "better-sqlite3";
import { WebSocketServer } from "ws";
import { listenOnLoopback } from "../../lib/server-process.mjs";

const db = new Database("floor.sqlite");
db.pragma("journal_mode = WAL");
db.pragma("synchronous = FULL");
db.exec("CREATE TABLE records (seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, json TEXT NOT NULL)");
const replace = db.prepare("INSERT OR REPLACE INTO records VALUES (?, ?, ?)");
const selectPage = db.prepare(`
  SELECT max(seq) AS mark, group_concat(json) AS records
  FROM (SELECT seq, json FROM records WHERE seq > ? ORDER BY seq LIMIT ?)`);

let seq = 0;
const store = db.transaction((records) =>
  records.map((record) => {
    const json = JSON.stringify(record);
    replace.run(++seq, record.id, json);
    return json;
  }),
);

// Group commit: all writes of one event-loop turn share a transaction, and so one fsync.
let pending = [];
function commit() {
  const group = pending;
  pending = [];
  const stored = store(group.flatMap(({ records }) => records));
  if (subscribers.clients.size > 0) {
    const message = Buffer.from(`[${stored.join(",")}]`);
    for (const socket of subscribers.clients) socket.send(message, { binary: false });
  }
  for (const { response } of group) response.end("{}");
}

function handleWrite(request, response) {
  const chunks = [];
  request.on("data", (chunk) => chunks.push(chunk));
  request.on("end", () => {
    if (pending.push({ records: JSON.parse(Buffer.concat(chunks)), response }) === 1) setImmediate(commit);
  });
}

function handleChanges(request, response) {
  const query = new URLSearchParams(request.url.split("?")[1]);
  const since = Number(query.get("since"));
  const page = selectPage.get(since, Number(query.get("limit")));
  response.end(`{"mark":${page.mark ?? since},"records":[${page.records ?? ""}]}`);
}

const server = createServer((request, response) =>
  request.method === "POST" ? handleWrite(request, response) : handleChanges(request, response),
);
const subscribers = new WebSocketServer({ server });
listenOnLoopback(server);
