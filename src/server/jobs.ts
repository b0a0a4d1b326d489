import type { Logger } from "./logger.ts";
import type { Bus } from "./store/bus.ts";
import type { Store } from "./store/store.ts";
import { extendLease, takeLease } from "./store/upkeep.ts";

/** Works in small steps, and stops when the signal aborts. Running it twice must do no harm. */
export type Job = (signal: AbortSignal) => Promise<void>;

/** Background jobs. Of the servers that share a database, one runs each turn of a job. */
export class Jobs {
  readonly #stopping = new AbortController();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #asked = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly bus: Bus,
    private readonly logger: Logger,
  ) {}

  every(name: string, seconds: number, job: Job): void {
    const periodMs = seconds * 1000;
    const leased: Job = (signal) => this.#underLease(name, periodMs, () => job(signal));
    this.#after(periodMs, async () => {
      await this.#run(name, this.bus.shared ? leased : job);
      this.every(name, seconds, job);
    });
  }

  /** One extra turn on this server. Asking again before it starts adds none. */
  soon(name: string, delayMs: number, job: Job): void {
    if (this.#asked.has(name)) return;
    this.#asked.add(name);
    this.#after(delayMs, () => {
      this.#asked.delete(name);
      void this.#run(name, job);
    });
  }

  async close(): Promise<void> {
    this.#stopping.abort();
    for (const timer of this.#timers) clearTimeout(timer);
    await Promise.all(this.#running.values());
  }

  #after(delayMs: number, action: () => void): void {
    if (this.#stopping.signal.aborted) return;
    const timer = setTimeout(
      () => {
        this.#timers.delete(timer);
        action();
      },
      Math.min(delayMs, 2 ** 31 - 1),
    );
    this.#timers.add(timer.unref());
  }

  #run(name: string, job: Job): Promise<void> {
    const { signal } = this.#stopping;
    const turn = (this.#running.get(name) ?? Promise.resolve())
      .then(() => (signal.aborted ? undefined : job(signal)))
      .catch((err: unknown) => this.logger.warn({ err, job: name }, "a background job failed, and will run again"))
      .finally(() => this.#running.get(name) === turn && this.#running.delete(name));
    this.#running.set(name, turn);
    return turn;
  }

  async #underLease(name: string, periodMs: number, work: () => Promise<void>): Promise<void> {
    if (!(await takeLease(this.store, name, Date.now(), Date.now() + periodMs))) return;
    const renew = () => extendLease(this.store, name, Date.now() + periodMs).catch(() => {});
    const renewal = setInterval(renew, Math.min(periodMs / 2, 60_000));
    await work().finally(() => clearInterval(renewal));
  }
}
