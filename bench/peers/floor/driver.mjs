import { once } from "node:events";
import WebSocket from "ws";
import { httpClient } from "../../lib/http-client.mjs";
import { readAllPages } from "../../lib/paging.mjs";
import { startServerProcess } from "../../lib/server-process.mjs";

export const name = "floor";

export const start = ({ dir }) => startServerProcess(new URL("server.mjs", import.meta.url), dir);

export function connect(server) {
  const http = httpClient(server.url);
  const writeBatch = (records) => http.post("/records", records);
  const fetchPage = (since, limit) => http.get(`/changes?since=${since}&limit=${limit}`);
  let socket;
  return {
    write: (record) => writeBatch([record]),
    writeBatch,
    updateBatch: writeBatch,
    fullSync: () => readAllPages(fetchPage, 0),
    delta: (mark) => readAllPages(fetchPage, mark),
    async subscribe(onRecord) {
      socket = new WebSocket(server.wsUrl);
      socket.on("message", (data) => {
        for (const record of JSON.parse(data)) onRecord(record);
      });
      await once(socket, "open");
    },
    close() {
      socket?.terminate();
      http.close();
    },
  };
}
