// express-pouchdb on PouchDB's on-disk default, LevelDB, in the working directory.
import { EventEmitter } from "node:events";
import { createServer } from "node:http";
import expressPouchDB from "express-pouchdb";
import PouchDB from "pouchdb-node";
import { listenOnLoopback } from "../../lib/server-process.mjs";

// Every continuous feed adds listeners; hundreds of them are expected here.
EventEmitter.defaultMaxListeners = 0;

// The lean mode: the replication protocol without auth, validation or request logging.
listenOnLoopback(createServer(expressPouchDB(PouchDB, { mode: "minimumForPouchDB" })));
