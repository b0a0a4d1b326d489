import type { Database, Dialect, Models, Sql } from "../database.ts";
import type { PrismaClient } from "../generated/sqlite/client.ts";
import { Mutex } from "../mutex.ts";
import { adapterOver, type Call, Relay } from "./adapter.ts";

type Operation = (args: unknown) => Promise<unknown>;
type Delegates = Record<string, Record<string, Operation> | undefined>;

/**
 * An interactive transaction is Prisma's only way to say which connection a call is for. Starting one costs as much
 * as a query, so each is kept open, and lent to one call at a time.
 */
interface Channel {
  readonly delegates: Delegates;
  readonly relay: Relay;
  readonly retiresAt: number;
  end(): void;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Well before Prisma's own timer would end it. */
const CHANNEL_LIFE_MS = 24 * 60 * 60 * 1000;
const MOST_IDLE_CHANNELS = 64;
const READS = /^(find|count$|aggregate$|groupBy$)/;

/** Prisma's model API on any of the store's connections. */
export class ModelApi {
  readonly #client: PrismaClient;
  readonly #idle: Channel[] = [];
  readonly #opening = new Mutex();
  #nextRelay: Relay;

  private constructor(
    Client: typeof PrismaClient,
    private readonly dialect: Dialect,
    schema: string | undefined,
  ) {
    this.#nextRelay = new Relay(dialect);
    // Any other format takes a stack trace for each call.
    this.#client = new Client({ adapter: adapterOver(dialect, schema, () => this.#nextRelay), errorFormat: "minimal" });
  }

  /** Loads the query compiler, which would otherwise stall every caller for the first request that needs it. */
  static async open(dialect: Dialect, schema?: string): Promise<ModelApi> {
    const generated =
      dialect === "sqlite"
        ? await import("../generated/sqlite/client.ts")
        : await import("../generated/postgresql/client.ts");
    const api = new ModelApi(generated.PrismaClient as typeof PrismaClient, dialect, schema);
    await api.#client.$connect();
    return api;
  }

  /** The models within an open transaction. */
  within(sql: Sql): Models {
    const models: Models = this.#models(
      (model, operation, args) => this.#call(sql, model, operation, args),
      (work) => work(models),
    );
    return models;
  }

  /** The models outside any transaction: each write gets its own. */
  over(database: Database): Models {
    return this.#models(
      (model, operation, args) =>
        READS.test(operation)
          ? this.#call(database, model, operation, args)
          : database.write((sql) => this.#call(sql, model, operation, args)),
      (work) => database.write((sql) => work(sql.models)),
    );
  }

  async close(): Promise<void> {
    for (const channel of this.#idle.splice(0)) channel.end();
    await this.#client.$disconnect();
  }

  #models(
    call: (model: string, operation: string, args: unknown) => Promise<unknown>,
    $transaction: Models["$transaction"],
  ): Models {
    const delegate = (model: string) =>
      new Proxy({}, { get: (_, operation: string) => (args: unknown) => call(model, operation, args) });
    const isModel = (name: string | symbol): name is string =>
      typeof name === "string" && /^[a-z]/.test(name) && name in this.#client;
    return new Proxy({} as Models, {
      get(_, name) {
        if (name === "$transaction") return $transaction;
        return isModel(name) ? delegate(name) : undefined;
      },
    });
  }

  async #call(sql: Sql, model: string, operation: string, args: unknown): Promise<unknown> {
    const channel = this.#takeIdle() ?? (await this.#opening.run(() => this.#openChannel()));
    const call: Call = { sql, byUniqueKey: operation.startsWith("findUnique") };
    channel.relay.call = call;
    try {
      const run = channel.delegates[model]?.[operation];
      if (!run) throw new TypeError(`Prisma has no operation ${model}.${operation}.`);
      return withNumbers(await run(args));
    } catch (error) {
      throw call.failure ?? error;
    } finally {
      channel.relay.call = undefined;
      if (this.#idle.length < MOST_IDLE_CHANNELS) this.#idle.push(channel);
      else channel.end();
    }
  }

  #takeIdle(): Channel | undefined {
    for (let channel = this.#idle.pop(); channel; channel = this.#idle.pop()) {
      if (performance.now() < channel.retiresAt) return channel;
      channel.end();
    }
    return undefined;
  }

  #openChannel(): Promise<Channel> {
    const relay = new Relay(this.dialect);
    this.#nextRelay = relay;
    const retiresAt = performance.now() + CHANNEL_LIFE_MS;
    return new Promise((opened, failed) => {
      const holdOpen = (delegates: unknown) =>
        new Promise<void>((end) => opened({ delegates: delegates as Delegates, relay, retiresAt, end }));
      this.#client.$transaction(holdOpen, { maxWait: LONGEST_TIMER_MS, timeout: LONGEST_TIMER_MS }).catch(failed);
    });
  }
}

/**
 * Every 64-bit column holds a time, a size or a count, which a number can hold. Declaring them as Int would give
 * numbers too, but Prisma would then compile a query anew for each value beyond 32 bits.
 */
function withNumbers(value: unknown): unknown {
  if (typeof value === "bigint") return Number(value);
  if (typeof value !== "object" || value === null) return value;
  const members = value as Record<string, unknown>;
  for (const name in members) members[name] = withNumbers(members[name]);
  return value;
}
