// Speaks the WebSocket sync protocol of @triplit/client, without that client's local database,
// so that the server is what gets measured, as with the other peers.
import { createHmac, randomBytes } from "node:crypto";
import SuperJSON from "superjson";
import WebSocket from "ws";
import { startServerProcess } from "../../lib/server-process.mjs";

export const name = "triplit";

const COLLECTION = "records";

function serviceToken(secret) {
  const unsigned = [{ alg: "HS256", typ: "JWT" }, { "x-triplit-token-type": "secret" }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"))
    .join(".");
  return `${unsigned}.${createHmac("sha256", secret).update(unsigned).digest("base64url")}`;
}

const recordsIn = ({ changes }) =>
  Array.from(SuperJSON.deserialize(changes)[COLLECTION]?.sets ?? [], ([id, fields]) => Object.assign(fields, { id }));

export async function start({ dir }) {
  const env = { JWT_SECRET: randomBytes(32).toString("hex"), LOCAL_DATABASE_URL: "triplit.sqlite" };
  const server = await startServerProcess(new URL("server.mjs", import.meta.url), dir, env);
  return { ...server, token: serviceToken(env.JWT_SECRET) };
}

export async function connect(server) {
  const socket = new WebSocket(`${server.wsUrl}/?token=${server.token}`);
  const handlers = {};
  const next = (type) => new Promise((resolve) => (handlers[type] = resolve));
  const send = (type, payload) => socket.send(JSON.stringify({ type, payload }));
  socket.on("message", (data) => {
    const { type, payload } = JSON.parse(data);
    if (type === "ERROR" || type === "CLOSE") throw new Error(`${type}: ${JSON.stringify(payload)}`);
    handlers[type]?.(payload);
  });
  await next("READY");

  function writeBatch(records) {
    const sets = new Map(records.map((record) => [record.id, record]));
    send("CHANGES", { changes: SuperJSON.serialize({ [COLLECTION]: { sets, deletes: new Set() } }) });
    return next("CHANGES_ACK");
  }

  function openQuery(state) {
    send("CONNECT_QUERY", { id: "all", params: { collectionName: COLLECTION }, state });
    return next("ENTITY_DATA");
  }

  // A mark is Triplit's checkpoint: a server timestamp plus the id of every record held.
  async function sync(mark) {
    const payload = await openQuery(mark);
    send("DISCONNECT_QUERY", { id: "all" });
    const records = recordsIn(payload);
    const ids = new Set(mark?.entityIds[COLLECTION]);
    for (const { id } of records) ids.add(id);
    return { records, mark: { timestamp: payload.timestamp, entityIds: { [COLLECTION]: [...ids] } } };
  }

  return {
    write: (record) => writeBatch([record]),
    writeBatch,
    updateBatch: writeBatch,
    fullSync: () => sync(),
    delta: sync,
    async subscribe(onRecord) {
      await openQuery();
      handlers.ENTITY_DATA = (payload) => {
        for (const record of recordsIn(payload)) onRecord(record);
      };
    },
    close: () => socket.terminate(),
  };
}
