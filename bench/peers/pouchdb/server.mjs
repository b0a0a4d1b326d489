// express-pouchdb on PouchDB's on-disk default, LevelDB, in the working directory.
import { EventEmitter } from "node:events";
import { createServer } from "node:http";
import expressPouchDB from "express-pouchdb";
import PouchDB from "pouchdb-node";
import { listenOnLoopback } from "../../lib/server-process.mjs";

// Every continuous feed adds listeners; hundreds of them are expected here.
EventEmitter.defaultMaxListeners = 0;

// The lean mode: the replication protocol without auth, validation or request logging.
const app = expressPouchDB(PouchDB, { mode: "minimumForPouchDB" });

/** Only for a client in a browser. */
function withCors(request, response) {
  response.setHeader("access-control-allow-origin", request.headers.origin ?? "*");
  response.setHeader("access-control-allow-credentials", "true");
  if (request.method !== "OPTIONS") return app(request, response);
  const allowed = { "access-control-allow-methods": "GET, POST, PUT", "access-control-allow-headers": "content-type" };
  response.writeHead(204, { ...allowed, "access-control-max-age": "7200" }).end();
}

listenOnLoopback(createServer(process.env.CORS ? withCors : app));
