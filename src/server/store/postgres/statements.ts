import pg from "pg";
import type { SqlValue, Statements } from "../database.ts";

const { INT8, NUMERIC } = pg.types.builtins;

export const NUMBERS: pg.CustomTypesConfig = {
  getTypeParser: (oid, format) => (oid === INT8 || oid === NUMERIC ? Number : pg.types.getTypeParser(oid, format)),
};

/** A connection outside the pool, with no time limit and with the driver's own errors: for migrations and backups. */
export class PostgresStatements implements Statements {
  readonly dialect = "postgresql";

  constructor(protected readonly client: pg.Client) {}

  async all<Row>(text: string, params: readonly SqlValue[] = []): Promise<Row[]> {
    return (await this.client.query({ text, values: [...params], types: NUMBERS })).rows;
  }

  async run(text: string, params: readonly SqlValue[] = []): Promise<number> {
    return (await this.client.query(text, [...params])).rowCount ?? 0;
  }
}

/** A role's or a host's own limits would end a long migration or backup. */
export const NO_TIME_LIMITS = "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0";
