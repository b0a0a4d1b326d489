// A Prisma driver adapter that has no connection of its own. Prisma's stock adapters open theirs, so their model
// calls could not share a transaction with the store's SQL, and the one for SQLite prepares each statement anew.
import type { SqlDriverAdapterFactory } from "@prisma/client/runtime/client";
import type { Dialect, Sql, SqlValue } from "../database.ts";

type Adapter = Awaited<ReturnType<SqlDriverAdapterFactory["connect"]>>;
type PrismaTransaction = Awaited<ReturnType<Adapter["startTransaction"]>>;
type Query = Parameters<Adapter["queryRaw"]>[0];
type ResultSet = Awaited<ReturnType<Adapter["queryRaw"]>>;

/** One model call in progress. */
export interface Call {
  readonly sql: Sql;
  readonly byUniqueKey: boolean;
  /** The store's own error, which Prisma would wrap in one that loses its class and its details. */
  failure?: unknown;
}

const PROVIDERS = { sqlite: "sqlite", postgresql: "postgres" } as const;
/** Both databases take this many. Prisma splits a statement that would have more. */
const MAX_PARAMETERS = 32_766;

/** What Prisma takes for a transaction. It begins and commits nothing, and passes statements to the present call. */
export class Relay implements PrismaTransaction {
  readonly adapterName = "tidemark";
  readonly options = { usePhantomQuery: true };
  readonly provider: (typeof PROVIDERS)[Dialect];
  call: Call | undefined;

  constructor(dialect: Dialect) {
    this.provider = PROVIDERS[dialect];
  }

  async queryRaw(query: Query): Promise<ResultSet> {
    const rows = await this.#pass(({ sql, byUniqueKey }) =>
      byUniqueKey ? sql.lookUp<object>(query.sql, valuesOf(query)) : sql.all<object>(query.sql, valuesOf(query)),
    );
    // Prisma takes a model's types from the schema. Only its raw queries, which are not offered, need them here.
    return { columnNames: Object.keys(rows[0] ?? {}), columnTypes: [], rows: rows.map(Object.values) };
  }

  executeRaw(query: Query): Promise<number> {
    return this.#pass(({ sql }) => sql.run(query.sql, valuesOf(query)));
  }

  async commit(): Promise<void> {}

  async rollback(): Promise<void> {}

  async #pass<Result>(statement: (call: Call) => Promise<Result>): Promise<Result> {
    const { call } = this;
    if (!call) throw new Error("Prisma ran a statement outside a model call.");
    try {
      return await statement(call);
    } catch (error) {
      call.failure = error;
      throw new Error("The statement failed.");
    }
  }
}

/** `nextRelay` is asked once for each interactive transaction that Prisma starts. */
export function adapterOver(
  dialect: Dialect,
  schemaName: string | undefined,
  nextRelay: () => Relay,
): SqlDriverAdapterFactory {
  const unused = new Relay(dialect);
  const { provider, adapterName } = unused;
  const adapter: Adapter = {
    provider,
    adapterName,
    queryRaw: (query) => unused.queryRaw(query),
    executeRaw: (query) => unused.executeRaw(query),
    executeScript: () => Promise.reject(new Error("The store applies its migrations itself.")),
    startTransaction: async () => nextRelay(),
    getConnectionInfo: () => ({ schemaName, maxBindValues: MAX_PARAMETERS, supportsRelationJoins: false }),
    dispose: async () => {},
  };
  return { provider, adapterName, connect: async () => adapter };
}

/** Booleans and dates are stored as integers on both databases, so that a backup of one loads into the other. */
function valuesOf({ args, argTypes }: Query): SqlValue[] {
  return args.map((value, at) => {
    if (value === null) return null;
    switch (argTypes[at]?.scalarType) {
      case "int":
      case "bigint":
      case "float":
      case "boolean":
        return Number(value);
      case "datetime":
        return new Date(value as string | Date).getTime();
      default:
        return value as SqlValue;
    }
  });
}
