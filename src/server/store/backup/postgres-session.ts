import pg from "pg";
import type { SqlValue } from "../database.ts";
import { LISTENER_NAME } from "../postgres-bus.ts";
import { errorCodeOf, StartupError } from "../store-errors.ts";
import {
  columnList,
  describeReplaced,
  type Replacement,
  type Row,
  readLayout,
  type Session,
  type Table,
  tablesFrom,
} from "./session.ts";

/** Few enough that rows of the largest size fit in memory. */
const ROWS_AT_A_TIME = 200;
const MAX_PARAMETERS = 10_000;

class PostgresSession implements Session {
  readonly dialect = "postgresql";

  constructor(private readonly client: pg.Client) {}

  async all<Result>(text: string, params: readonly SqlValue[] = []): Promise<Result[]> {
    return (await this.client.query(text, [...params])).rows;
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return (await this.client.query(text, [...params])).rowCount ?? 0;
  }

  async tables(): Promise<Table[]> {
    return tablesFrom(
      await this.all(`SELECT table_name::text AS "table", column_name::text AS "column" FROM information_schema.columns
        WHERE table_schema = current_schema() ORDER BY table_name, ordinal_position`),
    );
  }

  async *scan(table: Table): AsyncIterable<Row[]> {
    await this.script(`DECLARE scan NO SCROLL CURSOR FOR SELECT ${columnList(table)} FROM "${table.name}"`);
    for (let count = ROWS_AT_A_TIME; count === ROWS_AT_A_TIME; ) {
      const { rows } = await this.client.query({ text: `FETCH ${ROWS_AT_A_TIME} FROM scan`, rowMode: "array" });
      count = rows.length;
      yield rows;
    }
    await this.script("CLOSE scan");
  }

  async insert(table: Table, rows: readonly Row[]): Promise<void> {
    const step = Math.floor(MAX_PARAMETERS / table.columns.length);
    for (let start = 0; start < rows.length; start += step) {
      const batch = rows.slice(start, start + step);
      let parameter = 0;
      const values = batch.map((row) => `(${row.map(() => `$${++parameter}`)})`);
      await this.run(`INSERT INTO "${table.name}" (${columnList(table)}) VALUES ${values}`, batch.flat());
    }
  }

  async script(text: string): Promise<void> {
    await this.client.query(text);
  }

  commit(): Promise<void> {
    return this.script("COMMIT");
  }

  close(): Promise<void> {
    return this.client.end();
  }
}

async function begin(url: string, statement: string): Promise<PostgresSession> {
  const client = new pg.Client({ connectionString: url, connectionTimeoutMillis: 10_000, keepAlive: true });
  client.setTypeParser(pg.types.builtins.INT8, Number);
  client.setTypeParser(pg.types.builtins.NUMERIC, Number);
  // The next statement fails with it.
  client.on("error", () => {});
  try {
    await client.connect();
    await client.query(
      `${statement}; SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0`,
    );
    return new PostgresSession(client);
  } catch (error) {
    await client.end();
    throw new StartupError(
      `Cannot use the PostgreSQL database of --database-url: ${(error as Error).message || errorCodeOf(error)}`,
    );
  }
}

export function openPostgresSnapshot(url: string): Promise<Session> {
  return begin(url, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
}

/** The old tables are dropped inside the transaction, so they come back unless it commits. */
export async function replacePostgres(url: string): Promise<Replacement> {
  const session = await begin(url, "BEGIN; SET LOCAL synchronous_commit = on");
  try {
    const [database] = await session.all<{ encoding: string; servers: number }>(
      `SELECT current_setting('server_encoding') AS encoding, count(*) AS servers FROM pg_stat_activity
       WHERE datname = current_database() AND application_name = $1`,
      [LISTENER_NAME],
    );
    if (database?.servers) throw new StartupError("A Tidemark server is using this database. Stop every one first.");
    if (database?.encoding !== "UTF8" && database?.encoding !== "SQL_ASCII") {
      throw new StartupError(`The database's encoding is ${database?.encoding}. Create one with ENCODING 'UTF8'.`);
    }
    const layout = await readLayout(session);
    const replaced = await describeReplaced(session, layout);
    if (layout)
      await session.script(
        `DROP TABLE ${["_migration", ...layout.tables.map(({ name }) => name)].map((name) => `"${name}"`)}`,
      );
    return { session, replaced };
  } catch (error) {
    await session.close();
    throw error;
  }
}
