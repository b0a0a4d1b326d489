import type { Limits } from "../core/limits.ts";
import type { Connection } from "../protocol/live/connection.ts";
import type { Backoff } from "../protocol/retry.ts";
import type { Server } from "../protocol/server.ts";
import type { Report } from "./listeners.ts";
import type { StoredList } from "./sharing/stored-list.ts";
import type { Partition } from "./storage/storage.ts";

/** What a client's containers share. */
export interface Session {
  /** Names the server and the user. */
  readonly owner: string;
  readonly partition: Partition;
  readonly storedList: StoredList;
  /** Whether a write that the known role forbids fails at once. Otherwise it is queued, for the server to judge. */
  readonly checksRole: boolean;
  readonly server: Server;
  readonly connection: Connection;
  readonly limits: Limits;
  readonly pageSize: number;
  readonly backoff: Backoff;
  readonly now: () => number;
  readonly report: Report;
}
