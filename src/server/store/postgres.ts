import pg from "pg";
import { TidemarkError } from "../../core/errors.ts";
import type { Database, Models, Sql, SqlValue } from "./database.ts";
import { MIGRATION_TABLE, pendingMigrations } from "./migrations.ts";
import { errorCodeOf, outcomeUnknown, StartupError, storeUnavailable } from "./store-errors.ts";

const MIGRATION_LOCK = 0x7469_6465;
const { INT8, NUMERIC } = pg.types.builtins;

// Statistics know nothing of a container that was just filled, so for each page PostgreSQL would sort all that is left
// of it. Discouraging sorts inflates the cost of those that remain, which would start its compiler.
const WALK_INDEXES = "SET LOCAL enable_sort = off; SET LOCAL jit = off";

// Settings are local to the transaction and statements are unnamed, so that a transaction pooler may stand between.
// The timeout frees the locks of a server that froze.
const BEGIN_WRITE = `BEGIN ISOLATION LEVEL READ COMMITTED; ${WALK_INDEXES}; SET LOCAL idle_in_transaction_session_timeout = '60s';
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;
const BEGIN_SNAPSHOT = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${WALK_INDEXES}`;

const NUMBERS: pg.CustomTypesConfig = {
  getTypeParser: (oid, format) => (oid === INT8 || oid === NUMERIC ? Number : pg.types.getTypeParser(oid, format)),
};

export async function openPostgres(url: string): Promise<Database> {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new StartupError("--database-url must look like postgres://user:password@host:5432/database.");
  }
  const pool = new pg.Pool({
    connectionString: url,
    max: 12,
    connectionTimeoutMillis: 10_000,
    keepAlive: true,
    // Or a database host that vanishes would stall the commit queue for two hours.
    keepAliveInitialDelayMillis: 10_000,
  });
  // A broken connection fails its next statement and leaves the pool; unheard, its event would end the process.
  pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
  const database = new PostgresDatabase(pool);
  try {
    await database.write(migrate);
    return database;
  } catch (error) {
    await pool.end();
    if (error instanceof StartupError) throw error;
    const cause = error instanceof TidemarkError ? error.cause : error;
    const reason = (cause instanceof Error && cause.message) || errorCodeOf(cause);
    throw new StartupError(`Cannot use the PostgreSQL database of --database-url: ${reason}`);
  }
}

async function migrate(sql: Sql): Promise<void> {
  const [server] = await sql.all<{ encoding: string }>(
    "SELECT pg_advisory_xact_lock($1), current_setting('server_encoding') AS encoding",
    [MIGRATION_LOCK],
  );
  if (server?.encoding !== "UTF8" && server?.encoding !== "SQL_ASCII") {
    throw new StartupError(`The database's encoding is ${server?.encoding}. Create one with ENCODING 'UTF8'.`);
  }
  await sql.run(MIGRATION_TABLE);
  const applied = (await sql.all<{ name: string }>('SELECT "name" FROM "_migration"')).map(({ name }) => name);
  for (const { name, script } of pendingMigrations("postgresql", applied)) {
    await sql.run(script);
    await sql.run('INSERT INTO "_migration" VALUES ($1, $2)', [name, Date.now()]);
  }
}

class PostgresConnection implements Sql {
  readonly dialect = "postgresql";

  constructor(private readonly client: pg.Pool | pg.PoolClient) {}

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    return (await this.#query(text, params)).rows as Row[];
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return (await this.#query(text, params)).rowCount ?? 0;
  }

  async #query(text: string, params: readonly SqlValue[]): Promise<pg.QueryResult> {
    try {
      return await this.client.query({ text, values: params as SqlValue[], types: NUMBERS });
    } catch (error) {
      throw translate(error);
    }
  }
}

class PostgresDatabase extends PostgresConnection implements Database {
  #models: Promise<Models> | undefined;

  constructor(private readonly pool: pg.Pool) {
    super(pool);
  }

  /** A page needs the planner's settings, which only a transaction can carry. */
  override all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    const isPage = text.includes("ORDER BY") && text.includes("LIMIT");
    return isPage ? this.snapshot((sql) => sql.all<Row>(text, params)) : super.all(text, params);
  }

  write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#transact(BEGIN_WRITE, work, outcomeUnknown);
  }

  snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#transact(BEGIN_SNAPSHOT, work, translate);
  }

  longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.snapshot(work);
  }

  async models<Result>(work: (models: Models) => Promise<Result>): Promise<Result> {
    this.#models ??= this.#loadModels();
    try {
      return await work(await this.#models);
    } catch (error) {
      const unreachable = /^(P1001|P1002|P1008|P1017|P2024|P2037|ECONN|EPIPE|57P)/.test(errorCodeOf(error));
      throw unreachable ? storeUnavailable("The database cannot be reached.", error) : error;
    }
  }

  async #loadModels(): Promise<Models> {
    const [{ PrismaPg }, { PrismaClient }] = await Promise.all([
      import("@prisma/adapter-pg"),
      import("./generated/postgresql/client.ts"),
    ]);
    return new PrismaClient({ adapter: new PrismaPg(this.pool) }) as unknown as Models;
  }

  async #transact<Result>(
    begin: string,
    work: (sql: Sql) => Promise<Result>,
    commitFailure: (error: unknown) => unknown,
  ): Promise<Result> {
    const client = await this.pool.connect().catch((error: unknown) => {
      throw storeUnavailable("The database cannot be reached.", error);
    });
    let broken = false;
    try {
      const sql = new PostgresConnection(client);
      await sql.run(begin);
      const result = await work(sql);
      const { command } = await client.query("COMMIT").catch((error: unknown) => {
        throw commitFailure(error);
      });
      // After a failed statement, PostgreSQL answers COMMIT with a rollback and no error.
      if (command !== "COMMIT") throw new Error("The transaction was rolled back after a failed statement.");
      return result;
    } catch (error) {
      await client.query("ROLLBACK").catch(() => {
        broken = true;
      });
      throw error;
    } finally {
      client.release(broken);
    }
  }

  async close(): Promise<void> {
    await (await this.#models)?.$disconnect();
    await this.pool.end();
  }
}

function translate(error: unknown): unknown {
  if (!(error instanceof pg.DatabaseError)) return storeUnavailable("The database cannot be reached.", error);
  if (error.code === "53100") return storeUnavailable("The database's disk is full.", error);
  // Lost connections, a standby, deadlocks, scarce resources, shutdowns and I/O faults.
  const passing = /^(08|25006|25P03|40|53|55P03|57|58)/.test(error.code ?? "");
  return passing ? storeUnavailable("The database is not available.", error) : error;
}

function ignore(): void {}
