// Runs statements for thread.ts. It is JavaScript so that Node can start it from the source too, with no loader.
/** @import { Failure, Reply, Request, Result, Statement, WorkerOptions } from "./messages.ts" */
import { parentPort, workerData } from "node:worker_threads";
import BetterSqlite from "better-sqlite3";

/**
 * @typedef {object} Connection
 * @property {BetterSqlite.Database} native
 * @property {Map<string, { statement: BetterSqlite.Statement, columns: string[] }>} prepared
 * @property {Failure | undefined} failure
 */

const MOST_PREPARED = 500;
const BUSY_TIMEOUT_MS = 5000;
/** @type {Result} */
const NOTHING = { columns: [], rows: [], changes: 0 };

/** @type {WorkerOptions} */
const { file, pragmas } = workerData;
/** @type {Map<number, Connection>} */
const connections = new Map();

/** @returns {Connection} */
function open() {
  const native = new BetterSqlite(file, { fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
  native.exec(pragmas);
  return { native, prepared: new Map(), failure: undefined };
}

/** @type {(connection: Connection, statement: Statement) => Result} */
function run({ native, prepared }, [text, bindings]) {
  let known = prepared.get(text);
  if (!known) {
    const statement = native.prepare(text);
    const columns = statement.reader ? statement.raw().columns() : [];
    known = { statement, columns: columns.map(({ name }) => name) };
    if (prepared.size >= MOST_PREPARED) prepared.clear();
    prepared.set(text, known);
  }
  const { statement, columns } = known;
  if (columns.length === 0) return { columns, rows: [], changes: statement.run(bindings).changes };
  const rows = /** @type {unknown[][]} */ (statement.all(bindings));
  return { columns, rows, changes: rows.length };
}

/** @type {(request: Request) => Reply} */
function answer({ connection: number, statements, finish }) {
  const connection = connections.get(number) ?? open();
  connections.set(number, connection);
  let result = NOTHING;
  for (const statement of statements) {
    // SQLite may have rolled back by itself, and each statement after that would be committed alone.
    if (connection.failure) break;
    try {
      result = run(connection, statement);
    } catch (error) {
      const { code = "", message } = /** @type {Error & { code?: string }} */ (error);
      connection.failure = { code, message, text: statement[0] };
    }
  }
  const reply = connection.failure ?? result;
  if (finish === "reset") {
    connection.failure = undefined;
    if (connection.native.inTransaction) connection.native.exec("ROLLBACK");
  } else if (finish === "close") {
    connection.native.close();
    connections.delete(number);
  }
  return reply;
}

/**
 * A rendered page is one row with one large value, which is handed over rather than copied twice.
 * @type {(reply: Reply) => ArrayBuffer[]}
 */
function buffersOf(reply) {
  const cells = "rows" in reply && reply.rows.length === 1 ? (reply.rows[0] ?? []) : [];
  return cells.flatMap((cell) =>
    cell instanceof Uint8Array && cell.length > 0 && cell.length === cell.buffer.byteLength
      ? [/** @type {ArrayBuffer} */ (cell.buffer)]
      : [],
  );
}

// Anything that `answer` throws ends the worker, which closes its connections. The next transaction starts another.
parentPort?.on("message", (request) => {
  const reply = answer(request);
  parentPort?.postMessage(reply, buffersOf(reply));
});
