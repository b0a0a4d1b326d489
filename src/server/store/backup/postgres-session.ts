import { MIGRATION_TABLE } from "../migrations.ts";
import { cannotUse, connect, parseAddress } from "../postgres/address.ts";
import { LISTENER_NAME } from "../postgres/bus.ts";
import {
  ensureSchema,
  enterSchema,
  findSchema,
  isNewOrPlaced,
  markAsPlaced,
  requireUnicode,
  type Schema,
  suffixOf,
} from "../postgres/schema.ts";
import { NO_TIME_LIMITS, NUMBERS, PostgresStatements } from "../postgres/statements.ts";
import { StartupError } from "../store-errors.ts";
import {
  columnList,
  describeReplaced,
  type Replacement,
  readLayout,
  type Session,
  type SqlSession,
  type Table,
  type TableRow,
  tablesFrom,
} from "./session.ts";

/** Few enough that rows of the largest size fit in memory. */
const ROWS_AT_A_TIME = 200;
const MAX_PARAMETERS = 10_000;

class PostgresSession extends PostgresStatements implements SqlSession {
  async tables(): Promise<Table[]> {
    return tablesFrom(
      await this.all(`SELECT table_name::text AS "table", column_name::text AS "column" FROM information_schema.columns
        WHERE table_schema = current_schema() ORDER BY table_name, ordinal_position`),
    );
  }

  async *scan(table: Table): AsyncIterable<TableRow[]> {
    await this.script(`DECLARE scan NO SCROLL CURSOR FOR SELECT ${columnList(table)} FROM "${table.name}"`);
    for (let count = ROWS_AT_A_TIME; count === ROWS_AT_A_TIME; ) {
      const { rows } = await this.client.query({
        text: `FETCH ${ROWS_AT_A_TIME} FROM scan`,
        rowMode: "array",
        types: NUMBERS,
      });
      count = rows.length;
      yield rows;
    }
    await this.script("CLOSE scan");
  }

  async insert(table: Table, rows: readonly TableRow[]): Promise<void> {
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

async function begin(url: string, statement: string): Promise<{ session: PostgresSession; schema: Schema }> {
  const address = parseAddress(url);
  let session: PostgresSession | undefined;
  try {
    session = new PostgresSession((await connect(address)).client);
    await session.script(`${statement}; ${NO_TIME_LIMITS}`);
    const schema = await findSchema(session, address.schema);
    await session.script(enterSchema(schema));
    return { session, schema };
  } catch (error) {
    await session?.close();
    throw cannotUse(error);
  }
}

export async function openPostgresSnapshot(url: string): Promise<Session> {
  return (await begin(url, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")).session;
}

/** The old tables are dropped inside the transaction, so they come back unless it commits. */
export async function replacePostgres(url: string): Promise<Replacement> {
  const { session, schema } = await begin(url, "BEGIN; SET LOCAL synchronous_commit = on");
  try {
    await requireNoServer(session, schema);
    await requireUnicode(session);
    await ensureSchema(session, schema);
    // A store that some URL finds only because it has no mark must be found by that URL afterwards too.
    const placed = await isNewOrPlaced(session);
    const layout = await readLayout(session);
    const replaced = await describeReplaced(session, layout);
    const tables = layout ? ["_migration", ...layout.tables.map(({ name }) => name)] : [];
    if (layout) await session.script(`DROP TABLE ${tables.map((name) => `"${name}"`)}`);
    await session.script(MIGRATION_TABLE);
    if (placed) await markAsPlaced(session);
    return { session, replaced };
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** Version 0.1 has no suffix in its name, and is always in its role's default schema. */
async function requireNoServer(session: PostgresSession, schema: Schema): Promise<void> {
  const servers = await session.all(
    `SELECT 1 FROM pg_stat_activity WHERE datname = current_database()
       AND (application_name = $1 OR (application_name = $2 AND usename = current_user AND $3 = 1))`,
    [LISTENER_NAME + suffixOf(schema), LISTENER_NAME, Number(schema.isDefault)],
  );
  if (servers.length > 0) throw new StartupError("A Tidemark server is using this database. Stop every one first.");
}
