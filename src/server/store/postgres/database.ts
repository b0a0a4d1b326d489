import pg from "pg";
import type { Logger } from "../../logger.ts";
import type { Database, Models, Sql, SqlValue } from "../database.ts";
import { ModelApi } from "../prisma/model-api.ts";
import { Handle } from "../store.ts";
import { storeUnavailable } from "../store-errors.ts";
import { cannotUse, connect, parseAddress } from "./address.ts";
import { migrate } from "./migrate.ts";
import { enterSchema, type Schema } from "./schema.ts";
import { NUMBERS, PostgresStatements } from "./statements.ts";
import { PostgresTransaction, SLICE_SIZE, translate } from "./transaction.ts";

export interface PostgresOptions {
  readonly url: string;
  readonly directory: string;
  readonly timeoutMs: number;
  readonly logger?: Logger | undefined;
}

const CONNECTIONS = 12;
/** The rest of the connections stay free for reads. */
const WRITERS = 4;
/** PostgreSQL ends a slow statement itself, and says so. The driver's own limit is for a connection that is silent. */
const SILENCE_MARGIN_MS = 1000;

// Statistics know nothing of a container that was just filled, so for each page PostgreSQL would sort all that is left
// of it. Discouraging sorts inflates the cost of those that remain, which would start its compiler.
const WALK_INDEXES = "SET LOCAL enable_sort = off; SET LOCAL jit = off";
const WAIT_FOR_DISK =
  "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";

export async function openPostgres(options: PostgresOptions): Promise<Database> {
  const address = parseAddress(options.url);
  let client: pg.Client | undefined;
  try {
    const connected = await connect(address);
    client = connected.client;
    const schema = await migrate(new PostgresStatements(client), address.schema);
    if (schema.passedOver) {
      options.logger?.warn(
        `The address asks for the schema "${schema.passedOver}", but version 0.1 put this store in "${schema.name}", where it stays. docs/operations.md says how to move it.`,
      );
    }
    return new PostgresDatabase(connected.config, schema, await ModelApi.open("postgresql", schema.name), options);
  } catch (error) {
    throw cannotUse(error);
  } finally {
    await client?.end();
  }
}

/** Settings are local to a transaction and statements are unnamed, so that a transaction pooler may stand between. */
export class PostgresDatabase extends Handle implements Database {
  readonly dialect = "postgresql";
  readonly name = "postgresql";
  readonly sliceSize = SLICE_SIZE;
  readonly writers = WRITERS;
  readonly directory: string;
  readonly models: Models;
  readonly #pool: pg.Pool;
  readonly #beginWrite: string;
  readonly #beginSnapshot: string;

  constructor(
    config: pg.ClientConfig,
    readonly schema: Schema,
    private readonly api: ModelApi,
    { directory, timeoutMs, logger }: PostgresOptions,
  ) {
    super();
    this.directory = directory;
    this.models = api.over(this);
    this.#pool = new pg.Pool({
      ...config,
      max: CONNECTIONS,
      pipeline: true,
      query_timeout: timeoutMs + SILENCE_MARGIN_MS,
    });
    // A broken connection fails its next statement and leaves the pool; unheard, its event would end the process.
    this.#pool.on("connect", (client) => client.on("error", () => {}));
    this.#pool.on("error", (err) => logger?.debug({ err }, "An idle database connection was lost"));
    const settings = `${enterSchema(schema)}; ${WALK_INDEXES}; SET LOCAL statement_timeout = ${timeoutMs}`;
    // The idle limit frees the locks of a server that froze, or whose connection is stuck.
    this.#beginWrite = `BEGIN ISOLATION LEVEL READ COMMITTED; ${settings};
      SET LOCAL idle_in_transaction_session_timeout = ${timeoutMs}; ${WAIT_FOR_DISK}`;
    this.#beginSnapshot = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${settings}`;
  }

  /** Only a transaction can carry the settings. It costs no more round trips, since its start is not waited for. */
  all<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.snapshot((sql) => sql.all<Row>(text, params));
  }

  lookUp<Row>(text: string, params?: readonly SqlValue[]): Promise<Row[]> {
    return this.schema.isDefault ? this.runBare(text, params) : this.all(text, params);
  }

  /** A statement that commits by itself, with none of the settings: not even the schema. */
  async runBare<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    try {
      return (await this.#pool.query({ text, values: params as SqlValue[], types: NUMBERS })).rows;
    } catch (error) {
      throw translate(error);
    }
  }

  run(text: string, params?: readonly SqlValue[]): Promise<number> {
    return this.write((sql) => sql.run(text, params));
  }

  async send(text: string, params?: readonly SqlValue[]): Promise<void> {
    await this.run(text, params);
  }

  async write<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const client = await this.#connect();
    const transaction = new PostgresTransaction(client, this.api);
    let usable = true;
    try {
      // Behind a BEGIN that failed, a write would be committed by itself.
      await transaction.run(this.#beginWrite);
      const result = await work(transaction);
      await transaction.commit();
      return result;
    } catch (error) {
      usable = await transaction.abandon();
      throw error;
    } finally {
      client.release(!usable);
    }
  }

  async snapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const client = await this.#connect();
    const transaction = new PostgresTransaction(client, this.api);
    try {
      await transaction.send(this.#beginSnapshot);
      return await work(transaction);
    } finally {
      // The caller has its answers, and need not wait for the end.
      void transaction.abandon().then((usable) => client.release(!usable));
    }
  }

  smallSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.snapshot(work);
  }

  longSnapshot<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.snapshot(work);
  }

  async close(): Promise<void> {
    await this.#pool.end();
    await this.api.close();
  }

  #connect(): Promise<pg.PoolClient> {
    return this.#pool.connect().catch((error: unknown) => {
      throw storeUnavailable("The database cannot be reached.", error);
    });
  }
}
