import { getHeapStatistics } from "node:v8";
import type { Caller } from "../caller.ts";
import { holderOf, VerifiedCaller } from "../verified-caller.ts";
import { Memory } from "./memory.ts";
import type { Payer } from "./payer.ts";
import { Pool } from "./pool.ts";
import { Turns } from "./turns.ts";
import { type Resources, Work } from "./work.ts";

export interface BudgetSettings {
  readonly maxBufferedResponseBytes: number;
  readonly maxSubscriptionBytes: number;
}

/** The thread belongs to the process, so its servers share it. */
const TURNS = new Turns();

export function payerOf(caller: Caller, address?: string): Payer {
  return { app: caller.appId, user: caller instanceof VerifiedCaller ? holderOf(caller, address) : caller.identity };
}

/** Charges all work, in memory and in time, to the user and the app that asked for it. See docs/budgets.md. */
export class Budgets {
  readonly #resources: Resources;

  constructor(settings: BudgetSettings, heapBytes = getHeapStatistics().heap_size_limit) {
    // Whatever the settings say, a third of the heap is left for all that is not charged, and for garbage.
    const within = (bytes: number): number => Math.min(bytes, Math.floor(heapBytes / 3));
    this.#resources = {
      turns: TURNS,
      memory: new Memory("maxBufferedResponseBytes", within(settings.maxBufferedResponseBytes)),
      standing: new Pool("maxSubscriptionBytes", within(settings.maxSubscriptionBytes)),
    };
  }

  /** The bytes that are charged just now. */
  get usage(): { held: number; kept: number } {
    return { held: this.#resources.memory.total, kept: this.#resources.standing.total };
  }

  /** Whoever starts work must end it. A resolver has `operation.work`, which the gateway starts and ends. */
  start(caller: Caller, address?: string): Work {
    return new Work(payerOf(caller, address), this.#resources);
  }

  /** For what the server does for an app on its own, such as building an index. */
  startJob(appId: string): Work {
    return new Work({ app: appId, user: `jobs:${appId}` }, this.#resources);
  }
}
