import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import type { Logger } from "../../logger.ts";
import type { Bus } from "../bus.ts";
import { type Address, connect, parseAddress } from "./address.ts";
import type { PostgresDatabase } from "./database.ts";
import { suffixOf } from "./schema.ts";

/** The name carries the payload's version: `[sender, [[topic, subject], …]]`. Each schema has its own. */
const CHANNEL = "tidemark_v1";
/** PostgreSQL refuses a payload of 8000 bytes. */
const MAX_PAYLOAD_BYTES = 7900;
/** Every NOTIFY takes one lock of the whole cluster, so a busy server sends them in batches. */
const PAUSE_MS = 5;
const HEARTBEAT_MS = 10_000;
const RECONNECT_MS = 1000;

/** How a running server shows in pg_stat_activity, before its schema's suffix. */
export const LISTENER_NAME = "tidemark listener";

export interface BusSettings {
  readonly databaseUrl?: string | undefined;
  readonly databaseListenUrl?: string | undefined;
}

/** Wake-ups over LISTEN and NOTIFY. While it cannot listen, the polling behind it carries on alone. */
export class PostgresBus implements Bus {
  readonly shared = true;
  readonly #address: Address;
  readonly #channel: string;
  readonly #sender = randomBytes(8).toString("base64url");
  readonly #listeners = new Map<string, ((subject: string) => void)[]>();
  readonly #unsent = new Set<string>();
  #sending: Promise<void> | undefined;
  #client: pg.Client | undefined;
  #timer: NodeJS.Timeout | undefined;
  #state: "connecting" | "listening" | "lost" | "pooled" | "closed" = "connecting";

  private constructor(
    private readonly database: PostgresDatabase,
    private readonly settings: BusSettings,
    private readonly logger: Logger,
  ) {
    this.#address = parseAddress(settings.databaseListenUrl ?? settings.databaseUrl ?? "");
    this.#channel = CHANNEL + suffixOf(database.schema);
  }

  static async open(database: PostgresDatabase, settings: BusSettings, logger: Logger): Promise<PostgresBus> {
    const bus = new PostgresBus(database, settings, logger);
    await bus.#connect();
    return bus;
  }

  get listening(): boolean {
    return this.#state === "listening";
  }

  publish(topic: string, subject: string): void {
    if (this.#state === "closed") return;
    this.#unsent.add(JSON.stringify([topic, subject]));
    this.#sending ??= this.#sendAll();
  }

  listen(topic: string, listener: (subject: string) => void): void {
    this.#listeners.set(topic, [...(this.#listeners.get(topic) ?? []), listener]);
  }

  async close(): Promise<void> {
    this.#state = "closed";
    await this.#sending;
    this.#hangUp();
  }

  async #sendAll(): Promise<void> {
    // The commits of one transaction publish in one turn.
    await new Promise(setImmediate);
    while (this.#unsent.size > 0) {
      const payloads = JSON.stringify(this.#takePayloads());
      await this.database
        .runBare("SELECT pg_notify($1, payload) FROM json_array_elements_text($2::json) AS payload", [
          this.#channel,
          payloads,
        ])
        .catch((error: unknown) => this.logger.debug({ err: error }, "Wake-ups were not sent"));
      await sleep(PAUSE_MS);
    }
    this.#sending = undefined;
  }

  #takePayloads(): string[] {
    const batches: string[][] = [];
    let room = 0;
    for (const wakeUp of this.#unsent) {
      const size = Buffer.byteLength(wakeUp) + 1;
      if (size > MAX_PAYLOAD_BYTES) continue;
      if (size > room) {
        batches.push([]);
        room = MAX_PAYLOAD_BYTES;
      }
      batches.at(-1)?.push(wakeUp);
      room -= size;
    }
    this.#unsent.clear();
    return batches.map((batch) => `["${this.#sender}",[${batch}]]`);
  }

  async #connect(): Promise<void> {
    const options = { application_name: LISTENER_NAME + suffixOf(this.database.schema), query_timeout: HEARTBEAT_MS };
    const connected = await connect(this.#address, options).catch((error: unknown) => this.#lost(undefined, error));
    if (!connected) return;
    this.#client = connected.client;
    if (this.#state === "closed") this.#hangUp();
    else await this.#listen(connected.client);
  }

  async #listen(client: pg.Client): Promise<void> {
    client.on("error", (error) => this.#lost(client, error));
    client.on("notification", ({ payload }) => this.#hear(payload ?? ""));
    try {
      const pooled = !this.settings.databaseListenUrl && (await isPooled(client));
      if (!pooled) await client.query(`LISTEN ${this.#channel}`);
      if (this.#state === "closed") return;
      if (this.#state === "lost") this.logger.info("Listening for other servers' writes again");
      this.#state = pooled ? "pooled" : "listening";
      if (pooled) this.#giveWayToPolling();
      else
        this.#timer = setInterval(
          () => client.query("SELECT 1").catch((error) => this.#lost(client, error)),
          HEARTBEAT_MS,
        ).unref();
    } catch (error) {
      this.#lost(client, error);
    }
  }

  #giveWayToPolling(): void {
    this.#hangUp();
    this.logger.warn(
      "The database is behind a pooler, so other servers' writes are found by polling. Set --database-listen-url to hear them at once.",
    );
  }

  #lost(client: pg.Client | undefined, error: unknown): void {
    if (client !== this.#client || this.#state === "closed") return;
    if (this.#state !== "lost")
      this.logger.warn({ err: error }, "Cannot listen for other servers' writes; polling meanwhile");
    this.#state = "lost";
    this.#hangUp();
    this.#timer = setTimeout(() => void this.#connect(), RECONNECT_MS).unref();
  }

  #hangUp(): void {
    clearTimeout(this.#timer);
    // Ending waits for the peer, which may be the one that has gone.
    this.#client?.end().catch(() => {});
    this.#client = undefined;
  }

  #hear(payload: string): void {
    try {
      const [sender, wakeUps] = JSON.parse(payload) as [string, [string, string][]];
      if (sender === this.#sender) return;
      for (const [topic, subject] of wakeUps)
        for (const listener of this.#listeners.get(topic) ?? []) listener(subject);
    } catch (error) {
      this.logger.warn({ err: error }, "A wake-up could not be handled");
    }
  }
}

/** A pooler answers the handshake itself, with a made-up process id. Its connections cannot keep a LISTEN. */
async function isPooled(client: pg.Client): Promise<boolean> {
  const { rows } = await client.query<{ pid: number }>("SELECT pg_backend_pid() AS pid");
  return rows[0]?.pid !== (client as pg.Client & { processID: number }).processID;
}
