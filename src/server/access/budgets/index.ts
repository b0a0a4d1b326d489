import { getHeapStatistics } from "node:v8";
import type { Caller } from "../caller.ts";
import { holderOf, VerifiedCaller } from "../verified-caller.ts";
import { Lanes } from "./lanes.ts";
import { Memory } from "./memory.ts";
import { jobsOf, type Payer } from "./payer.ts";
import { Pool } from "./pool.ts";
import { Turns } from "./turns.ts";
import { type Resources, tooLarge, Work } from "./work.ts";
import { WriterTime } from "./writer-time.ts";

export interface BudgetSettings {
  readonly maxBufferedResponseBytes: number;
  readonly maxBufferedRequestBytes: number;
  readonly maxOperationBytes: number;
  readonly maxResponseBytes: number;
  readonly maxTransferBytes: number;
}

/** Each read may have a page in memory before it is charged. */
const READ_LANES = { total: 8, perApp: 6, perUser: 4 };
/** An answer is charged as it is read, as values, and as text. */
const HELD_PER_ANSWER_BYTE = 6;

/** The thread belongs to the process, so its servers share it. */
const TURNS = new Turns();

export function payerOf(caller: Caller, address?: string): Payer {
  return { app: caller.appId, user: caller instanceof VerifiedCaller ? holderOf(caller, address) : caller.identity };
}

/** Charges all work, in memory and in time, to the user and the app that asked for it. See docs/budgets.md. */
export class Budgets {
  readonly writer = new WriterTime();
  /** The root fields of queries. They may wait on slow things, so only each user's own are limited. */
  readonly queryFields = new Lanes({ total: Number.POSITIVE_INFINITY, perApp: 256, perUser: 16 });
  /** Bodies and socket messages, as they arrive. */
  readonly arriving: Pool;
  readonly #resources: Resources;

  constructor(settings: BudgetSettings, heapBytes = getHeapStatistics().heap_size_limit) {
    // Whatever the settings say, a third of the heap is left for all that is not charged, and for garbage.
    const within = (bytes: number): number => Math.min(bytes, Math.floor(heapBytes / 3));
    const memory = new Memory("maxBufferedResponseBytes", within(settings.maxBufferedResponseBytes));
    const patientReads = new Lanes(READ_LANES, (payer) => memory.admits(payer, 0));
    memory.onRoom = () => patientReads.admit();
    this.arriving = new Pool("maxBufferedRequestBytes", settings.maxBufferedRequestBytes);
    this.#resources = {
      turns: TURNS,
      writer: this.writer,
      memory,
      mostForOne: Math.max(memory.userLimit, Math.min(HELD_PER_ANSWER_BYTE * settings.maxResponseBytes, heapBytes / 5)),
      standing: new Pool("maxOperationBytes", within(settings.maxOperationBytes)),
      transfers: new Memory("maxTransferBytes", settings.maxTransferBytes),
      reads: new Lanes(READ_LANES),
      patientReads,
    };
  }

  /** The bytes that are charged just now. */
  get usage(): { held: number; kept: number; arriving: number; transfers: number } {
    const { memory, standing, transfers } = this.#resources;
    return { held: memory.total, kept: standing.total, arriving: this.arriving.total, transfers: transfers.total };
  }

  /** For a message that is parsed before it is known whose operation it is. Its work then keeps it. */
  assertParsable(bytes: number): void {
    const { standing } = this.#resources;
    if (bytes > standing.userLimit) throw tooLarge(standing, standing.userLimit);
  }

  /** Whoever starts work must end it. A resolver has `operation.work`, which the gateway starts and ends. */
  start(caller: Caller, address?: string): Work {
    return new Work(payerOf(caller, address), this.#resources);
  }

  /** For what the server does for an app on its own, such as building an index. */
  startJob(appId: string): Work {
    return this.startFor(jobsOf(appId));
  }

  startFor(payer: Payer): Work {
    return new Work(payer, this.#resources);
  }
}
