import type { Payer } from "../../access/budgets/payer.ts";
import { addTo } from "../../access/budgets/pool.ts";
import type { WriterTime } from "../../access/budgets/writer-time.ts";

/** How long one user's tasks, and one app's, may run in a transaction while others are writing too. */
const USER_MS = 2;
const APP_MS = 4;

/** The time that each user and app has had in one transaction. */
export class BatchShares {
  readonly #payers = new Map<string, Payer>();
  readonly #ofUser = new Map<string, number>();
  readonly #ofApp = new Map<string, number>();
  #total = 0;

  constructor(private readonly writer: WriterTime) {}

  ran(payer: Payer, ms: number): void {
    this.#payers.set(payer.user, payer);
    this.#total += ms;
    addTo(this.#ofUser, payer.user, ms);
    addTo(this.#ofApp, payer.app, ms);
  }

  /** True if the payer's other tasks should wait for the next transaction. */
  isUsedUp(payer: Payer): boolean {
    if ((this.#ofUser.get(payer.user) ?? 0) > USER_MS && this.writer.hasRivalUser(payer)) return true;
    return (this.#ofApp.get(payer.app) ?? 0) > APP_MS && this.writer.hasRivalApp(payer);
  }

  /** Charges the whole transaction, with its reads and its flush, in proportion to what each one ran. */
  settle(durationMs: number): void {
    if (this.#total === 0) return;
    for (const [user, ms] of this.#ofUser) {
      this.writer.used(this.#payers.get(user) as Payer, (durationMs * ms) / this.#total);
    }
  }
}
